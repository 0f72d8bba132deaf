"""Markets without their configs, each with its next gate."""

from datetime import datetime
from typing import Any
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import Auction
from app.core.database import now
from app.core.views import Page, Paging, View, paged
from app.markets.members import only_visible
from app.markets.tables import Market, Member


class MarketRow(View):
    id: UUID
    name: str
    mechanism: str
    currency: str
    timezone: str
    next_opens_at: datetime | None
    schedule_problem: str | None
    next_gate: datetime | None
    members: int | None
    """For an operator."""


def list_rows(tx: Session, caller: Caller, paging: Paging, only_stuck: bool = False) -> Page[MarketRow]:
    """`only_stuck` keeps those whose schedule cannot open its next auction."""
    ahead = (Auction.market_id == Market.id, Auction.state == "open", Auction.gate_closes_at > now(tx))
    next_gate = select(func.min(Auction.gate_closes_at)).where(*ahead).scalar_subquery()
    members = select(func.count()).where(Member.market_id == Market.id).scalar_subquery()
    query = only_visible(select(Market, next_gate, members), caller)
    if only_stuck:
        query = query.where(Market.schedule_problem.is_not(None))

    def row(market: Market, gate: datetime | None, count: int) -> MarketRow:
        own: dict[str, Any] = {"next_gate": gate, "members": count if caller.is_operator else None}
        return MarketRow(**{key: getattr(market, key) for key in MarketRow.model_fields.keys() - own.keys()}, **own)

    return paged(tx, query, [Market.name, Market.id], paging, row)
