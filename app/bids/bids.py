"""Sending and withdrawing a bid. One that races the gate is either in the frozen case or refused."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.auctions.access import gate_lock, visible_auction
from app.auctions.tables import Auction, State
from app.bids.tables import BidVersion
from app.bids.vetting import VettedBid, terms_of, vet
from app.errors import Conflict, Forbidden, NotFound
from app.participants.caller import Caller
from app.store.database import Database, now
from app.store.locks import lock
from app.views import View
from solvers.documents import sha256

NO_BID = "you have no bid in this auction"


class Receipt(View):
    version: int
    received_at: datetime
    sha256: str | None
    """Of the stored bid as JSON with sorted keys and no spaces. Null for a withdrawal."""


_GATE_AND_LAST_VERSION = (
    select(Auction.state, Auction.gate_closes_at, Auction.config_sha256)
    .add_columns(BidVersion.version, BidVersion.received_at, BidVersion.sha256)
    .outerjoin(BidVersion, (BidVersion.auction_id == Auction.id) & (BidVersion.participant_id == bindparam("bidder")))
    .where(Auction.id == bindparam("auction"))
    .order_by(BidVersion.version.desc())
    .limit(1)
)


def submit(db: Database, caller: Caller, auction_id: UUID, document: Any) -> Receipt:
    """Vetting may need a solver, so it runs outside the transaction that stores the bid."""
    with db.reading() as tx:
        auction = bidders_auction(tx, caller, auction_id)
        _require_open(auction.state)
        terms = terms_of(auction)
    vetted = vet(auction, terms, caller, document)
    with db.transaction() as tx:
        return _store(tx, auction_id, caller.id, vetted)


def withdraw(tx: Session, caller: Caller, auction_id: UUID) -> Receipt:
    return _store(tx, bidders_auction(tx, caller, auction_id).id, caller.id, None)


def bidders_auction(tx: Session, caller: Caller, auction_id: UUID) -> Auction:
    if caller.is_operator:
        raise Forbidden("an operator has no bid, and cannot read another's before the gate")
    return visible_auction(tx, caller, auction_id)


def _store(tx: Session, auction_id: UUID, bidder_id: UUID, bid: VettedBid | None) -> Receipt:
    lock(tx, f"bid {auction_id} {bidder_id}", shared=gate_lock(auction_id))
    found = tx.execute(_GATE_AND_LAST_VERSION, {"auction": auction_id, "bidder": bidder_id}).one()
    moment = now(tx)
    _require_open("closed" if found.state == "open" and moment >= found.gate_closes_at else found.state)
    if bid is None and found.version is None:
        raise NotFound(NO_BID)
    if bid and bid.config_sha256 != found.config_sha256:
        raise Conflict("the auction's config changed while this bid was on its way; send it again")
    digest = bid and sha256(bid.text)
    if found.version is not None and found.sha256 == digest:
        return Receipt.model_validate(found)
    receipt = Receipt(version=(found.version or 0) + 1, received_at=moment, sha256=digest)
    row = {"auction_id": auction_id, "participant_id": bidder_id, "document": bid and bid.text, **dict(receipt)}
    tx.connection().execute(insert(BidVersion), row)
    return receipt


def _require_open(state: State) -> None:
    if state != "open":
        raise Conflict("the auction is cancelled" if state == "cancelled" else "the gate has closed")
