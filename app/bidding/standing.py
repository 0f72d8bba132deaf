"""Sending, reading and withdrawing a standing bid."""

import json
from datetime import date, datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import targets
from app.bidding.allowance import require_room, size_bytes
from app.bidding.bids import SEALED_EARLIER, AcceptedBid, Receipt
from app.bidding.changed_terms import of_standing_bid
from app.bidding.entering import enter_again, enter_all
from app.bidding.outliers import recent_measures, unusual
from app.bidding.queueing import in_line
from app.bidding.storing import is_repeat
from app.bidding.tables import BidVersion, StandingEntry, StandingVersion, is_latest
from app.bidding.vetting import VettedBid, vet
from app.core.database import Database, now
from app.core.errors import Forbidden, NotFound
from app.core.locks import lock
from app.core.settings import BID_BYTES
from app.core.views import View
from app.markets.members import require_past_or_present_member
from app.markets.tables import Market
from solvers.documents import sha256

NO_STANDING_BID = "you have no standing bid in this market"
LATEST_AUCTIONS = 31


class LeftOut(View):
    auction_id: UUID
    delivery_date: date
    problem: str


class StandingBid(Receipt):
    bid: dict[str, Any]
    left_out: list[LeftOut]
    """The latest auctions that it could not enter, and why."""
    terms_changed: list[str] = []  # noqa: RUF012
    """What is different in the market's config since it was sent."""
    unsealed_at: datetime | None = None
    """When the first gate closed that it had entered. The operator has been able to read it since."""


def submit(db: Database, caller: Caller, market_id: UUID, document: Any, allowed_bytes: int = BID_BYTES) -> AcceptedBid:
    with db.reading() as tx:
        _require_bidder(tx, caller, market_id)
        recent = recent_measures(tx, caller, market_id)
    target = targets.for_standing_bid(db, caller, market_id)
    vetted = vet(target.mechanism, target.terms, target.bidder, target.max_kw, document)
    receipt = _store(db, caller, market_id, vetted, allowed_bytes)
    with db.reading() as tx:
        stranded = _left_out(tx, market_id, caller.id, Auction.state == "open")
    notes = [f"it cannot enter the auction for {out.delivery_date}: {out.problem}" for out in stranded]
    return AcceptedBid(**dict(receipt), warnings=[*unusual(vetted.measure, recent), *notes])


def withdraw(db: Database, caller: Caller, market_id: UUID) -> Receipt:
    with db.reading() as tx:
        _require_bidder(tx, caller, market_id)
    return _store(db, caller, market_id, None, 0)


def end(tx: Session, market_id: UUID, bidder_id: UUID) -> bool:
    """Withdraws the standing bid of someone who leaves, and says whether there was one.

    It takes no gate's lock, so the open auctions follow with the next sweep, or at their gate.
    """
    latest = _locked_latest(tx, market_id, bidder_id)
    if latest is None or latest.sha256 is None:
        return False
    tx.add(
        StandingVersion(market_id=market_id, participant_id=bidder_id, version=latest.version + 1, received_at=now(tx))
    )
    enter_again(tx, market_id)
    return True


def get(tx: Session, caller: Caller, market_id: UUID) -> StandingBid:
    _require_bidder(tx, caller, market_id)
    latest = _latest(tx, market_id, caller.id)
    if latest is None or latest.document is None:
        raise NotFound(NO_STANDING_BID)
    if not caller.may_read_sealed(latest.received_at):
        raise Forbidden(SEALED_EARLIER)
    return StandingBid(
        **dict(Receipt.model_validate(latest)),
        bid=json.loads(latest.document),
        left_out=_left_out(tx, market_id, caller.id),
        terms_changed=of_standing_bid(tx, latest),
        unsealed_at=_unsealed_at(tx, latest),
    )


def _require_bidder(tx: Session, caller: Caller, market_id: UUID) -> None:
    if caller.is_operator:
        raise Forbidden("an operator has no standing bid, and cannot read another's")
    require_past_or_present_member(tx, caller, market_id)


def _latest(tx: Session, market_id: UUID, bidder_id: UUID) -> StandingVersion | None:
    own = select(StandingVersion).filter_by(market_id=market_id, participant_id=bidder_id)
    return tx.scalar(own.order_by(StandingVersion.version.desc()).limit(1))


def _locked_latest(tx: Session, market_id: UUID, bidder_id: UUID) -> StandingVersion | None:
    lock(tx, f"standing {market_id} {bidder_id}")
    return _latest(tx, market_id, bidder_id)


def _open_gates(tx: Session, market_id: UUID) -> dict[UUID, datetime]:
    query = select(Auction.id, Auction.gate_closes_at).filter_by(market_id=market_id, state="open")
    return dict(tx.execute(query.order_by(Auction.id)).all())


def _store(db: Database, caller: Caller, market_id: UUID, bid: VettedBid | None, allowed_bytes: int) -> Receipt:
    with db.reading() as tx:
        gates = _open_gates(tx, market_id)
    with in_line(db, gates) as arrived_at, db.transaction() as tx:
        latest = _locked_latest(tx, market_id, caller.id)
        terms_sha256 = sha256(tx.get_one(Market, market_id).config)
        if latest is None and bid is None:
            raise NotFound(NO_STANDING_BID)
        if latest and is_repeat(caller, bid, terms_sha256, latest):
            return Receipt.model_validate(latest)
        if bid:
            _require_room(tx, market_id, caller.id, bid, allowed_bytes)
        # The gates are locked before the clock is read, so a version that is stamped before a gate is in that case.
        auctions = [locked_auction(tx, auction_id) for auction_id in _open_gates(tx, market_id)]
        if arrived_at is None or not gates.keys() <= {one.id for one in auctions}:
            arrived_at = now(tx)
        receipt = Receipt(
            version=latest.version + 1 if latest else 1,
            received_at=max(arrived_at, latest.received_at) if latest else arrived_at,
            sha256=bid.sha256 if bid else None,
            terms_sha256=terms_sha256,
        )
        key = {"market_id": market_id, "participant_id": caller.id}
        tx.add(StandingVersion(**key, **dict(receipt), document=bid and bid.text, stored_bytes=size_bytes(bid)))
        for auction in auctions:
            if auction.state == "open":
                enter_all(tx, auction, only=caller.id)
        return receipt


def _require_room(tx: Session, market_id: UUID, bidder_id: UUID, bid: VettedBid, allowed_bytes: int) -> None:
    own = select(func.count(), func.sum(StandingVersion.stored_bytes)).filter_by(
        market_id=market_id, participant_id=bidder_id
    )
    versions, stored_bytes = tx.execute(own.where(StandingVersion.received_at > now(tx) - timedelta(days=1))).one()
    require_room(bid, versions, int(stored_bytes or 0), allowed_bytes, "of the last 24 hours")


def _unsealed_at(tx: Session, version: StandingVersion) -> datetime | None:
    """Sending the same bid again does not seal it again."""
    same = select(StandingVersion.version).filter_by(
        market_id=version.market_id, participant_id=version.participant_id, sha256=version.sha256
    )
    entered = (
        select(Auction.closed_at)
        .join(BidVersion)
        .where(Auction.market_id == version.market_id, Auction.case_revision > 0)
    )
    entered = entered.where(BidVersion.participant_id == version.participant_id, BidVersion.standing_version.in_(same))
    return tx.scalar(entered.where(BidVersion.sha256.is_not(None), is_latest()).order_by(Auction.closed_at).limit(1))


def _left_out(tx: Session, market_id: UUID, bidder_id: UUID, *narrower: Any) -> list[LeftOut]:
    query = (
        select(StandingEntry.auction_id, Auction.delivery_date, StandingEntry.problem)
        .join(Auction)
        .where(Auction.market_id == market_id, StandingEntry.participant_id == bidder_id, *narrower)
        .order_by(Auction.starts_at.desc())
    )
    return [LeftOut.model_validate(row) for row in tx.execute(query.limit(LATEST_AUCTIONS)) if row.problem]
