"""Auctions of one market that share slots."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.tables import AuditEvent
from app.auctions.tables import Auction
from app.markets.tables import Market
from solvers.limits import MOST_SLOTS


def between(tx: Session, market: Market, start: datetime, end: datetime, *conditions: Any) -> list[Auction]:
    """The auctions with a slot in that time, in the order of opening. The log keeps it where the clock does not."""
    step = timedelta(minutes=market.slot_minutes)
    first_event = select(func.min(AuditEvent.id)).where(AuditEvent.subject_id == Auction.id).scalar_subquery()
    query = select(Auction).where(Auction.market_id == market.id, *conditions).order_by(first_event)
    near = tx.scalars(query.where(Auction.starts_at < end, Auction.starts_at > start - MOST_SLOTS * step))
    return [auction for auction in near if auction.ends_at > start]


def rivals(tx: Session, auction: Auction) -> list[Auction]:
    """Those that share a slot with it and are not cancelled, itself included."""
    return between(tx, auction.market, auction.starts_at, auction.ends_at, Auction.state != "cancelled")
