"""Opening and reading auctions."""

import json
from datetime import date, datetime
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session, contains_eager

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.auctions.access import visible_auction
from app.auctions.tables import Auction, State
from app.core.database import now
from app.core.views import Page, Paging, View, paged
from app.feeds.gaps import warnings_of
from app.lifecycle.configuring import lock_feeds, set_config
from app.markets.markets import ConfigDocument
from app.markets.members import only_visible, visible_market
from app.markets.tables import Market
from app.markets.wall_clock import lay_onto
from solvers.errors import invalid
from solvers.fields import FIRST_YEAR, LAST_YEAR, Model, Moment, refuse, written_as_iso
from solvers.horizon import Horizon, day_horizon

Day = Annotated[date, Field(gt=date(FIRST_YEAR, 1, 1), lt=date(LAST_YEAR, 12, 31)), BeforeValidator(written_as_iso)]


class NewAuction(Model):
    """Give either `delivery_date` or `horizon`. A past one is allowed, to replay history."""

    delivery_date: Day | None = None
    horizon: Horizon | None = None
    gate_closes_at: Moment
    config: ConfigDocument | None = None
    """Its top-level fields replace those of the market's config."""

    @model_validator(mode="after")
    def _one_way_to_name_the_slots(self) -> Self:
        if (self.delivery_date is None) == (self.horizon is None):
            refuse("horizon", "give either horizon or delivery_date, and not both")
        return self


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
    """What the market's feeds lack for this auction, and what follows from that."""


class AuctionDetail(AuctionView):
    config: dict[str, Any]


def create(tx: Session, caller: Caller, market_id: UUID, new: NewAuction) -> AuctionDetail:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    if new.gate_closes_at <= now(tx):
        raise invalid("gate_closes_at", "is in the past, so nobody could bid")
    if new.horizon:
        if new.horizon.slot_minutes != market.slot_minutes:
            raise invalid("horizon.slot_minutes", f"must be the market's, {market.slot_minutes}")
        horizon = new.horizon.in_zone(market.timezone)
    else:
        assert new.delivery_date
        horizon = day_horizon(new.delivery_date, market.timezone, market.slot_minutes)
    return detail(open_auction(tx, caller, market, horizon, new.gate_closes_at, new.config), caller)


def open_auction(
    tx: Session,
    actor: Caller | None,
    market: Market,
    horizon: Horizon,
    gate_closes_at: datetime,
    overrides: dict[str, Any] | None = None,
) -> Auction:
    lock_feeds(tx, market.id)
    auction = Auction(
        market=market,
        delivery_date=horizon.start.date(),
        starts_at=horizon.start,
        slots=horizon.slots,
        gate_closes_at=gate_closes_at,
        state="open",
        created_at=now(tx),
    )
    with tx.no_autoflush:
        set_config(tx, auction, lay_onto(json.loads(market.config), horizon), overrides)
    tx.add(auction)
    tx.flush()
    audit.record(tx, actor, "auction.opened", auction.id, market=market.name, delivery_date=str(auction.delivery_date))
    return auction


def get(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    return detail(visible_auction(tx, caller, auction_id), caller)


def list_auctions(
    tx: Session, caller: Caller, market_id: UUID | None, state: State | None, paging: Paging
) -> Page[AuctionView]:
    """The latest delivery first."""
    query = only_visible(select(Auction).join(Market).options(contains_eager(Auction.market)), caller)
    if market_id:
        query = query.where(Auction.market_id == visible_market(tx, caller, market_id).id)
    if state:
        query = query.where(Auction.state == state)
    return paged(tx, query, [Auction.starts_at, Auction.id], paging, lambda a: view(a, caller), descending=True)


def view(auction: Auction, caller: Caller) -> AuctionView:
    market, reason = auction.market, auction.reason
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
        warnings=[] if auction.state == "cancelled" else warnings_of(auction),
    )


def detail(auction: Auction, caller: Caller) -> AuctionDetail:
    return AuctionDetail(**dict(view(auction, caller)), config=json.loads(auction.config))
