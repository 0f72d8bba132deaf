"""Which auctions and days to verify."""

from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.markets.tables import Market
from app.verification.days import days_of
from solvers.errors import invalid, printable


@dataclass(frozen=True)
class Scope:
    auction: str | None = None
    """An id, or MARKET/DATE."""
    market: str | None = None
    """An id or a name."""
    first_day: date | None = None
    last_day: date | None = None


def markets_in(tx: Session, scope: Scope) -> list[Market]:
    wanted = [_is_market(scope.market)] if scope.market is not None else []
    found = list(tx.scalars(select(Market).where(*wanted).order_by(Market.name)))
    if scope.market is not None and not found:
        raise invalid("market", f"there is no market '{printable(scope.market)}'")
    return found


def auctions_in(tx: Session, scope: Scope) -> list[UUID]:
    query = select(Auction.id).join(Market).order_by(Auction.starts_at, Market.name, Auction.created_at)
    if scope.market is not None:
        query = query.where(_is_market(scope.market))
    if scope.auction is not None:
        query = query.where(_is_auction(scope.auction))
    query = query.where(Auction.delivery_date.between(scope.first_day or date.min, scope.last_day or date.max))
    return list(tx.scalars(query))


def days_in(tx: Session, scope: Scope) -> list[tuple[UUID, date]]:
    """The markets' days that are settled as a whole. For an auction, its own day."""
    if scope.auction is not None:
        named = (
            select(Auction.market_id, Auction.delivery_date).where(Auction.id.in_(auctions_in(tx, scope))).distinct()
        )
        return [(market_id, day) for market_id, day in tx.execute(named) if days_of(tx, market_id, day, day)]
    period = (scope.first_day or date.min, scope.last_day or date.max)
    return [(market.id, day) for market in markets_in(tx, scope) for day in days_of(tx, market.id, *period)]


def require_a_match(scope: Scope, matches: int) -> None:
    """A slip of the hand must not pass for a clean bill."""
    if not matches and scope != Scope(market=scope.market):
        raise invalid("auction" if scope.auction is not None else "from, to", "no auction matches")


def _is_market(text: str) -> ColumnElement[bool]:
    try:
        return Market.id == UUID(text)
    except ValueError:
        return Market.name == printable(text, len(text))


def _is_auction(text: str) -> ColumnElement[bool]:
    market, _, day = text.rpartition("/")
    try:
        return (
            _is_market(market) & (Auction.delivery_date == date.fromisoformat(day))
            if market
            else Auction.id == UUID(text)
        )
    except ValueError:
        raise invalid("auction", "must be an id, or a market and a delivery date such as Town/2025-01-15") from None
