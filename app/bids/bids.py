"""Sending and withdrawing a bid. One that races the gate is either in the frozen case or refused."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, func, insert, literal_column, select
from sqlalchemy.orm import Session

from app.auctions.access import gate_lock, visible_auction
from app.auctions.tables import Auction, State
from app.bids.arrival import arrival
from app.bids.habits import unusual
from app.bids.tables import BidVersion
from app.bids.vetting import VettedBid, vet
from app.errors import Conflict, Forbidden, NotFound
from app.participants.caller import Caller
from app.standing.tables import has_standing_bid
from app.store.columns import UtcTime
from app.store.database import Database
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
    .limit(literal_column("1"))
)
_GATE_LAST_VERSION_AND_TIME = _GATE_AND_LAST_VERSION.add_columns(func.clock_timestamp(type_=UtcTime).label("now"))
_NEW_VERSION = insert(BidVersion).inline()


def submit(db: Database, caller: Caller, auction_id: UUID, document: Any) -> AcceptedBid:
    """Vetting may need a solver, so it runs outside the transaction that stores the bid."""
    _require_bidder(caller)
    with db.reading() as tx:
        at = arrival(tx, auction_id, caller.id)
    _require_open(at.state)
    vetted = vet(mechanism_named(at.mechanism), at.terms, Bidder(caller.name, caller.role), at.max_kw, document)
    with db.transaction() as tx:
        found, moment = _at_the_gate(tx, auction_id, caller.id)
        if found.config_sha256 != at.config_sha256:
            raise Conflict("the auction's config changed while this bid was on its way; send it again")
        receipt = _store(tx, auction_id, caller.id, vetted, found, moment)
    return AcceptedBid(**receipt, warnings=unusual(vetted.measure, at.recent))


def withdraw(tx: Session, caller: Caller, auction_id: UUID) -> Receipt:
    """A bidder with a standing bid then sits this auction out."""
    market_id = bidders_auction(tx, caller, auction_id).market_id
    found, moment = _at_the_gate(tx, auction_id, caller.id)
    if found.version is None and not has_standing_bid(tx, market_id, caller.id):
        raise NotFound(NO_BID)
    return Receipt(**_store(tx, auction_id, caller.id, None, found, moment))


def bidders_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    _require_bidder(caller)
    return visible_auction(tx, caller, auction_id)


def _require_bidder(caller: Caller) -> None:
    if caller.is_operator:
        raise Forbidden("an operator has no bid, and cannot read another's before the gate")


def _at_the_gate(tx: Session, auction_id: UUID, bidder_id: UUID) -> tuple[Any, datetime]:
    """The bidder's last version and the time. The gate is open, and stays so until this transaction ends."""
    lock(tx, f"bid {auction_id} {bidder_id}", shared=gate_lock(auction_id))
    own_clock = tx.info["clock"]
    query = _GATE_AND_LAST_VERSION if own_clock else _GATE_LAST_VERSION_AND_TIME
    found = tx.connection().execute(query, {"auction": auction_id, "bidder": bidder_id}).one()
    moment = own_clock() if own_clock else found.now
    _require_open("closed" if found.state == "open" and moment >= found.gate_closes_at else found.state)
    return found, moment


def _store(
    tx: Session, auction_id: UUID, bidder_id: UUID, bid: VettedBid | None, last: Any, moment: datetime
) -> dict[str, Any]:
    """The receipt's fields."""
    digest = bid.sha256 if bid else None
    if last.version is not None and last.sha256 == digest and last.standing_version is None:
        return {"version": last.version, "received_at": last.received_at, "sha256": digest}
    receipt = {"version": (last.version or 0) + 1, "received_at": moment, "sha256": digest}
    row = {"auction_id": auction_id, "participant_id": bidder_id, **receipt, **(bid.columns() if bid else {})}
    tx.connection().execute(_NEW_VERSION, row)
    return receipt


def _require_open(state: State) -> None:
    if state != "open":
        raise Conflict("the auction is cancelled" if state == "cancelled" else "the gate has closed")
