"""Stores bid versions under the gate's lock. One that races the gate is either in the frozen case or refused."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import bindparam, func, insert, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import gate_lock
from app.auctions.tables import Auction, State
from app.bidding.allowance import size_bytes
from app.bidding.tables import BidVersion, StandingVersion, is_by_hand, is_latest
from app.bidding.vetting import VettedBid
from app.core.columns import UtcTime
from app.core.errors import Conflict
from app.core.locks import lock_all

_THEIR_LAST = (BidVersion.auction_id == Auction.id) & BidVersion.participant_id.in_(bindparam("bidders")) & is_latest()
_GATE = (
    select(Auction.state, Auction.gate_closes_at, Auction.config_sha256, BidVersion.participant_id)
    .add_columns(BidVersion.version, BidVersion.received_at, BidVersion.sha256, BidVersion.terms_sha256)
    .add_columns(BidVersion.stored_bytes, is_by_hand().label("by_hand"))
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
    terms_sha256: str | None
    stored_bytes: int
    by_hand: bool = True


@dataclass
class OpenGate:
    """A gate that was found open. It stays open until the transaction ends."""

    auction_id: UUID
    config_sha256: str
    now: datetime
    last: dict[UUID, Stored]
    """By bidder."""


def hold_gate(
    tx: Session, auction_id: UUID, bidder_ids: Sequence[UUID], arrived_at: datetime | None = None
) -> OpenGate:
    """Keeps the gate from closing and these bidders from racing themselves. Refuses if it has closed."""
    lock_all(tx, (f"bid {auction_id} {bidder_id}" for bidder_id in bidder_ids), shared=gate_lock(auction_id))
    own_clock = tx.info["clock"]
    query = _GATE if own_clock else _GATE_AND_TIME
    rows = tx.connection().execute(query, {"auction": auction_id, "bidders": bidder_ids}).all()
    gate = rows[0]
    moment = arrived_at or (own_clock() if own_clock else rows[0].now)
    require_open("closed" if gate.state == "open" and moment >= gate.gate_closes_at else gate.state)
    last = {
        r.participant_id: Stored(r.version, r.received_at, r.sha256, r.terms_sha256, r.stored_bytes or 0, r.by_hand)
        for r in rows
        if r.version
    }
    return OpenGate(auction_id, gate.config_sha256, moment, last)


def store(tx: Session, gate: OpenGate, bids: Sequence[tuple[Caller, VettedBid | None]]) -> list[Stored]:
    """Stores each bidder's bid, or for None its withdrawal. One that repeats the last gets that one's receipt."""
    receipts = []
    rows = list[dict[str, Any]]()
    for bidder, bid in bids:
        last = gate.last.get(bidder.id)
        if last is None or not (last.by_hand and is_repeat(bidder, bid, gate.config_sha256, last)):
            last = gate.last[bidder.id] = Stored(
                version=last.version + 1 if last else 1,
                received_at=max(gate.now, last.received_at) if last and last.by_hand else gate.now,
                sha256=bid.sha256 if bid else None,
                terms_sha256=gate.config_sha256,
                stored_bytes=(last.stored_bytes if last else 0) + size_bytes(bid),
            )
            receipt = {name: value for name, value in vars(last).items() if name != "by_hand"}
            key = {"auction_id": gate.auction_id, "participant_id": bidder.id}
            rows.append(key | receipt | (bid.columns() if bid else _WITHDRAWAL))
        receipts.append(last)
    if rows:
        tx.connection().execute(_NEW_VERSION, rows)
    return receipts


def require_open(state: State) -> None:
    if state != "open":
        raise Conflict("the auction is cancelled" if state == "cancelled" else "the gate has closed")


def is_repeat(bidder: Caller, bid: VettedBid | None, terms_sha256: str, last: Stored | StandingVersion) -> bool:
    """Whether the last version says the same, under the same terms.

    A version that is sealed from this access is never repeated: its old receipt would confirm a guess at it.
    """
    if bid is None:
        return last.sha256 is None
    is_same = last.sha256 == bid.sha256 and last.terms_sha256 in (None, terms_sha256)
    return is_same and bidder.may_read_sealed(last.received_at)
