"""Stores bid versions under the gate's lock. One that races the gate is either in the frozen case or refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, func, insert, select
from sqlalchemy.orm import Session

from app.auctions.access import gate_lock
from app.auctions.tables import Auction, State
from app.bidding.tables import BidVersion, is_by_hand, is_latest
from app.bidding.vetting import VettedBid
from app.core.columns import UtcTime
from app.core.errors import Conflict
from app.core.locks import lock_all

_THEIR_LAST = (BidVersion.auction_id == Auction.id) & BidVersion.participant_id.in_(bindparam("bidders")) & is_latest()
_GATE = (
    select(Auction.state, Auction.gate_closes_at, Auction.config_sha256, BidVersion.participant_id)
    .add_columns(BidVersion.version, BidVersion.received_at, BidVersion.sha256, is_by_hand().label("by_hand"))
    .outerjoin(BidVersion, _THEIR_LAST)
    .where(Auction.id == bindparam("auction"))
)
_GATE_AND_TIME = _GATE.add_columns(func.clock_timestamp(type_=UtcTime).label("now"))
_NEW_VERSION = insert(BidVersion).inline()
_WITHDRAWAL = dict.fromkeys(("document", "sha256", "peak_kw", "price", "manager"))


@dataclass(frozen=True)
class Stored:
    version: int
    received_at: datetime
    sha256: str | None
    by_hand: bool = True


@dataclass
class OpenGate:
    """A gate that was found open. It stays open until the transaction ends."""

    auction_id: UUID
    config_sha256: str
    now: datetime
    last: dict[UUID, Stored]
    """By bidder."""


def hold_gate(tx: Session, auction_id: UUID, bidder_ids: Sequence[UUID]) -> OpenGate:
    """Keeps the gate from closing and these bidders from racing themselves. Refuses if it has closed."""
    lock_all(tx, (f"bid {auction_id} {bidder_id}" for bidder_id in bidder_ids), shared=gate_lock(auction_id))
    own_clock = tx.info["clock"]
    query = _GATE if own_clock else _GATE_AND_TIME
    rows = tx.connection().execute(query, {"auction": auction_id, "bidders": bidder_ids}).all()
    gate = rows[0]
    moment = own_clock() if own_clock else rows[0].now
    require_open("closed" if gate.state == "open" and moment >= gate.gate_closes_at else gate.state)
    last = {r.participant_id: Stored(r.version, r.received_at, r.sha256, r.by_hand) for r in rows if r.version}
    return OpenGate(auction_id, gate.config_sha256, moment, last)


def store(tx: Session, gate: OpenGate, bids: Sequence[tuple[UUID, VettedBid | None]]) -> list[Stored]:
    """Stores each bidder's bid, or for None its withdrawal. One that repeats the last gets that one's receipt."""
    receipts = []
    rows = list[dict[str, Any]]()
    for bidder_id, bid in bids:
        last = gate.last.get(bidder_id)
        digest = bid.sha256 if bid else None
        if last is None or last.sha256 != digest or not last.by_hand:
            last = gate.last[bidder_id] = Stored(last.version + 1 if last else 1, gate.now, digest)
            key = {"auction_id": gate.auction_id, "participant_id": bidder_id, "version": last.version}
            rows.append({**key, "received_at": gate.now, **(bid.columns() if bid else _WITHDRAWAL)})
        receipts.append(last)
    if rows:
        tx.connection().execute(_NEW_VERSION, rows)
    return receipts


def require_open(state: State) -> None:
    if state != "open":
        raise Conflict("the auction is cancelled" if state == "cancelled" else "the gate has closed")
