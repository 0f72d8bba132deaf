"""Reading auctions."""

import json
from datetime import date, datetime
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session, contains_eager

from app.accounts.caller import Caller, require_operator
from app.auctions.access import visible_auction
from app.auctions.forewarnings import forewarnings_of
from app.auctions.gaps import warnings_of
from app.auctions.tables import Auction, FrozenCase, State
from app.core.errors import Conflict
from app.core.views import Page, Paging, View, paged
from app.markets.members import only_visible, visible_market
from app.markets.tables import Market
from solvers.horizon import Horizon


class ProgressView(View):
    step: str
    done: int
    total: int
    """0 where it is not known."""


class AuctionView(View):
    id: UUID
    market_id: UUID
    market_name: str
    mechanism: str
    currency: str
    timezone: str
    state: State
    delivery_date: date
    horizon: Horizon
    gate_closes_at: datetime
    closed_at: datetime | None
    progress: ProgressView | None
    """How far clearing has come, while the state is `clearing`."""
    reason: str | None
    """Why it failed or was cancelled. A failure can name bidders, so only an operator reads it in full."""
    warnings: list[str]
    """What the market's feeds lack for this auction, and what is odd about its terms, such as inverted prices."""
    lacks_feed_values: bool = False


class AuctionDetail(AuctionView):
    config: dict[str, Any]


def get(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    return detail(visible_auction(tx, caller, auction_id), caller)


def list_auctions(
    tx: Session, caller: Caller, market_id: UUID | None, state: State | None, paging: Paging
) -> Page[AuctionView]:
    """The auctions that the caller may see, the latest delivery first."""
    query = only_visible(select(Auction).join(Market).options(contains_eager(Auction.market)), caller)
    if market_id:
        query = query.where(Auction.market_id == visible_market(tx, caller, market_id).id)
    if state:
        query = query.where(Auction.state == state)
    return paged(tx, query, [Auction.starts_at, Auction.id], paging, lambda a: view(a, caller), descending=True)


def view(auction: Auction, caller: Caller) -> AuctionView:
    market = auction.market
    reason = auction.reason
    if auction.state == "failed" and not caller.is_operator:
        reason = "the market could not be cleared; the operator can see why, and can mend it"
    return AuctionView(
        id=auction.id,
        market_id=market.id,
        market_name=market.name,
        mechanism=market.mechanism,
        currency=market.currency,
        timezone=market.timezone,
        state=auction.state,
        delivery_date=auction.delivery_date,
        horizon=auction.horizon,
        gate_closes_at=auction.gate_closes_at,
        closed_at=auction.closed_at,
        progress=json.loads(auction.progress) if auction.progress else None,
        reason=reason,
        warnings=[] if auction.state == "cancelled" else [*warnings_of(auction), *forewarnings_of(auction)],
        lacks_feed_values=auction.state != "cancelled" and bool(warnings_of(auction)),
    )


def detail(auction: Auction, caller: Caller) -> AuctionDetail:
    return AuctionDetail(**dict(view(auction, caller)), config=json.loads(auction.config))


def frozen_case(tx: Session, caller: Caller, auction_id: UUID) -> str:
    require_operator(caller)
    auction = visible_auction(tx, caller, auction_id)
    if not auction.case_revision:
        raise Conflict("the bids are sealed: this auction's gate has not been closed")
    return tx.get_one(FrozenCase, (auction.id, auction.case_revision)).document
