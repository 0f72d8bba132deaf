"""A run holds a lease on its auction. If its process dies, the lease lapses and another run takes over."""

from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, or_, select, update
from sqlalchemy.orm import Session

from app.auctions.access import locked_auction
from app.auctions.tables import Auction, FrozenCase
from app.audit import log
from app.store.database import now

MOST_ATTEMPTS = 3
HINT_AGAIN_AFTER = timedelta(seconds=10)


@dataclass(frozen=True)
class Lease:
    auction_id: UUID
    token: UUID
    case_text: str


def claim(tx: Session, auction_id: UUID, seconds: float) -> Lease | None:
    """None where there is nothing to do, so a message that comes twice does no harm."""
    auction, moment = locked_auction(tx, auction_id), now(tx)
    lapsed = auction.lease_expires_at is not None and auction.lease_expires_at <= moment
    if auction.state != "closed" and not (auction.state == "clearing" and lapsed):
        return None
    if auction.attempts >= MOST_ATTEMPTS:
        stopped = f"clearing was given up after its worker stopped {MOST_ATTEMPTS} times"
        mark_failed(tx, auction, f"{stopped}; check the worker's memory and log, then run it again")
        return None
    token = uuid4()
    auction.state, auction.attempts, auction.progress, auction.hinted_at = "clearing", auction.attempts + 1, None, None
    auction.lease_token, auction.lease_expires_at = token, moment + timedelta(seconds=seconds)
    return Lease(auction.id, token, tx.get_one(FrozenCase, (auction.id, auction.case_revision)).document)


def held_auction(tx: Session, lease: Lease) -> Auction | None:
    """None once the lease has gone to another run, or the auction was cancelled."""
    auction = locked_auction(tx, lease.auction_id)
    return auction if auction.lease_token == lease.token else None


def renew(tx: Session, lease: Lease, seconds: float, progress: str | None) -> bool:
    auction = held_auction(tx, lease)
    if auction:
        auction.lease_expires_at, auction.progress = now(tx) + timedelta(seconds=seconds), progress
    return auction is not None


def mark_failed(tx: Session, auction: Auction, reason: str) -> None:
    auction.release_lease()
    auction.state, auction.reason = "failed", reason
    log.record(tx, None, "auction.failed", auction.id, reason=reason)


def needs_a_run(tx: Session) -> ColumnElement[bool]:
    return or_(Auction.state == "closed", (Auction.state == "clearing") & (Auction.lease_expires_at <= now(tx)))


def take_hints(tx: Session) -> list[UUID]:
    """Auctions that need a run, oldest first. Each comes up again until a run claims it, as a hint can be lost."""
    moment = now(tx)
    unhinted = or_(Auction.hinted_at.is_(None), Auction.hinted_at <= moment - HINT_AGAIN_AFTER)
    due = select(Auction.id).where(needs_a_run(tx), unhinted).order_by(Auction.queued_at)
    ids = list(tx.scalars(due.limit(1_000).with_for_update(skip_locked=True, key_share=True)))
    if ids:
        tx.execute(update(Auction).where(Auction.id.in_(ids)).values(hinted_at=moment))
    return ids
