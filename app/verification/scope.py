"""Which auctions to verify."""

from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.markets.tables import Market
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
    """A choice that matches nothing is refused: a slip of the hand must not pass for a clean bill."""
    query = select(Auction.id).join(Market).order_by(Auction.starts_at, Market.name, Auction.created_at)
    if scope.market is not None:
        query = query.where(_is_market(scope.market))
    if scope.auction is not None:
        query = query.where(_is_auction(scope.auction))
    query = query.where(Auction.delivery_date.between(scope.first_day or date.min, scope.last_day or date.max))
    found = list(tx.scalars(query))
    if not found and scope != Scope(market=scope.market):
        raise invalid("auction" if scope.auction is not None else "from, to", "no auction matches")
    return found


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
