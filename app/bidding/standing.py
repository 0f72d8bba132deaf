"""Sending, reading and withdrawing a standing bid."""

import json
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import targets
from app.bidding.bids import SEALED_EARLIER, AcceptedBid, Receipt
from app.bidding.entering import enter_all
from app.bidding.outliers import recent_measures, unusual
from app.bidding.tables import StandingEntry, StandingVersion
from app.bidding.vetting import VettedBid, vet
from app.core.database import Database, now
from app.core.errors import Forbidden, NotFound
from app.core.locks import lock
from app.core.views import View
from app.markets.members import visible_market
from app.markets.tables import Market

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


def submit(db: Database, caller: Caller, market_id: UUID, document: Any) -> AcceptedBid:
    with db.reading() as tx:
        _bidders_market(tx, caller, market_id)
        recent = recent_measures(tx, caller.id, market_id)
    target = targets.for_standing_bid(db, caller, market_id)
    vetted = vet(target.mechanism, target.terms, target.bidder, target.max_kw, document)
    with db.transaction() as tx:
        receipt = _store(tx, market_id, caller.id, vetted)
        stranded = _left_out(tx, market_id, caller.id, Auction.state == "open")
    notes = [f"it cannot enter the auction for {out.delivery_date}: {out.problem}" for out in stranded]
    return AcceptedBid(**dict(receipt), warnings=[*unusual(vetted.measure, recent), *notes])


def withdraw(tx: Session, caller: Caller, market_id: UUID) -> Receipt:
    return _store(tx, _bidders_market(tx, caller, market_id).id, caller.id, None)


def get(tx: Session, caller: Caller, market_id: UUID) -> StandingBid:
    latest = _latest(tx, _bidders_market(tx, caller, market_id).id, caller.id)
    if latest is None or latest.document is None:
        raise NotFound(NO_STANDING_BID)
    if not caller.may_read_sealed(latest.received_at):
        raise Forbidden(SEALED_EARLIER)
    left_out = _left_out(tx, market_id, caller.id)
    return StandingBid(**dict(Receipt.model_validate(latest)), bid=json.loads(latest.document), left_out=left_out)


def _bidders_market(tx: Session, caller: Caller, market_id: UUID) -> Market:
    if caller.is_operator:
        raise Forbidden("an operator has no standing bid, and cannot read another's")
    return visible_market(tx, caller, market_id)


def _latest(tx: Session, market_id: UUID, bidder_id: UUID) -> StandingVersion | None:
    own = select(StandingVersion).filter_by(market_id=market_id, participant_id=bidder_id)
    return tx.scalar(own.order_by(StandingVersion.version.desc()).limit(1))


def _store(tx: Session, market_id: UUID, bidder_id: UUID, bid: VettedBid | None) -> Receipt:
    lock(tx, f"standing {market_id} {bidder_id}")
    latest = _latest(tx, market_id, bidder_id)
    digest = bid.sha256 if bid else None
    if latest is None and bid is None:
        raise NotFound(NO_STANDING_BID)
    if latest and latest.sha256 == digest:
        return Receipt.model_validate(latest)
    # The gates are locked before the clock is read, so a version that is stamped before a gate is in that case.
    open_ids = select(Auction.id).where(Auction.market_id == market_id, Auction.state == "open").order_by(Auction.id)
    auctions = [locked_auction(tx, auction_id) for auction_id in tx.scalars(open_ids).all()]
    receipt = Receipt(version=latest.version + 1 if latest else 1, received_at=now(tx), sha256=digest)
    tx.add(StandingVersion(market_id=market_id, participant_id=bidder_id, document=bid and bid.text, **dict(receipt)))
    for auction in auctions:
        if auction.state == "open":
            enter_all(tx, auction, only=bidder_id)
    return receipt


def _left_out(tx: Session, market_id: UUID, bidder_id: UUID, *narrower: Any) -> list[LeftOut]:
    query = (
        select(StandingEntry.auction_id, Auction.delivery_date, StandingEntry.problem)
        .join(Auction)
        .where(Auction.market_id == market_id, StandingEntry.participant_id == bidder_id, *narrower)
        .order_by(Auction.starts_at.desc())
    )
    return [LeftOut.model_validate(row) for row in tx.execute(query.limit(LATEST_AUCTIONS)) if row.problem]
