"""Sending and withdrawing a bid. One that races the gate is either in the frozen case or refused."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.auctions.access import auction_and_cap, gate_lock, visible_auction
from app.auctions.tables import Auction, State
from app.bids.habits import recent_measures, unusual
from app.bids.tables import BidVersion
from app.bids.vetting import VettedBid, terms_of, vet
from app.errors import Conflict, Forbidden, NotFound
from app.participants.caller import Caller
from app.standing.tables import has_standing_bid
from app.store.database import Database, now
from app.store.locks import lock
from app.views import View
from solvers.mechanism import Bidder
from solvers.registry import mechanism_named

NO_BID = "you have no bid in this auction"


class Receipt(View):
    version: int
    received_at: datetime
    sha256: str | None
    """Of the stored bid as JSON with sorted keys and no spaces. Null for a withdrawal."""


class AcceptedBid(Receipt):
    warnings: list[str]
    """Why the bid may be a slip. It stands all the same."""


_GATE_AND_LAST_VERSION = (
    select(Auction.state, Auction.gate_closes_at, Auction.config_sha256)
    .add_columns(BidVersion.version, BidVersion.received_at, BidVersion.sha256, BidVersion.standing_version)
    .outerjoin(BidVersion, (BidVersion.auction_id == Auction.id) & (BidVersion.participant_id == bindparam("bidder")))
    .where(Auction.id == bindparam("auction"))
    .order_by(BidVersion.version.desc())
    .limit(1)
)


def submit(db: Database, caller: Caller, auction_id: UUID, document: Any) -> AcceptedBid:
    """Vetting may need a solver, so it runs outside the transaction that stores the bid."""
    _require_bidder(caller)
    with db.reading() as tx:
        auction, max_kw = auction_and_cap(tx, caller, auction_id)
        _require_open(auction.state)
        terms, recent = terms_of(auction), recent_measures(tx, caller.id, auction.market_id, auction_id)
    vetted = vet(mechanism_named(auction.market.mechanism), terms, Bidder(caller.name, caller.role), max_kw, document)
    with db.transaction() as tx:
        return AcceptedBid(**dict(_store(tx, auction, caller.id, vetted)), warnings=unusual(vetted.measure, recent))


def withdraw(tx: Session, caller: Caller, auction_id: UUID) -> Receipt:
    """A bidder with a standing bid then sits this auction out."""
    return _store(tx, bidders_auction(tx, caller, auction_id), caller.id, None)


def bidders_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    _require_bidder(caller)
    return visible_auction(tx, caller, auction_id)


def _require_bidder(caller: Caller) -> None:
    if caller.is_operator:
        raise Forbidden("an operator has no bid, and cannot read another's before the gate")


def _store(tx: Session, auction: Auction, bidder_id: UUID, bid: VettedBid | None) -> Receipt:
    """`auction` is as it was when the bid was vetted."""
    lock(tx, f"bid {auction.id} {bidder_id}", shared=gate_lock(auction.id))
    found = tx.execute(_GATE_AND_LAST_VERSION, {"auction": auction.id, "bidder": bidder_id}).one()
    moment = now(tx)
    _require_open("closed" if found.state == "open" and moment >= found.gate_closes_at else found.state)
    if bid is None and found.version is None and not has_standing_bid(tx, auction.market_id, bidder_id):
        raise NotFound(NO_BID)
    if bid and auction.config_sha256 != found.config_sha256:
        raise Conflict("the auction's config changed while this bid was on its way; send it again")
    digest = bid.sha256 if bid else None
    if found.version is not None and found.sha256 == digest and found.standing_version is None:
        return Receipt.model_validate(found)
    receipt = Receipt(version=(found.version or 0) + 1, received_at=moment, sha256=digest)
    row = {"auction_id": auction.id, "participant_id": bidder_id, **dict(receipt), **(bid.columns() if bid else {})}
    tx.connection().execute(insert(BidVersion), row)
    return receipt


def _require_open(state: State) -> None:
    if state != "open":
        raise Conflict("the auction is cancelled" if state == "cancelled" else "the gate has closed")
