"""Opens auctions, by hand and by schedule."""

import json
from datetime import datetime
from typing import Any, Self
from uuid import UUID

from pydantic import model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.auctions.auctions import AuctionDetail, detail, with_warnings
from app.auctions.tables import Auction
from app.billing import settling
from app.core.database import now
from app.feeds.bindings import lock_feeds
from app.lifecycle.configuring import set_config, unfed_config
from app.markets.differences import price_doubts
from app.markets.markets import ConfigDocument
from app.markets.members import visible_market
from app.markets.schedule import ONE_DAY, Day, Schedule
from app.markets.tables import Market
from app.markets.wall_clock import lay_onto
from solvers.errors import InvalidInput, invalid
from solvers.fields import Model, Moment, refuse
from solvers.horizon import Horizon, day_horizon


def due_markets(tx: Session) -> list[UUID]:
    return list(tx.scalars(select(Market.id).where(Market.next_opens_at <= now(tx))))


def open_due(tx: Session, market_id: UUID) -> None:
    """Opens a market's scheduled auctions whose time has come.

    After downtime this opens every day that was missed. Those whose gate has passed then close as usual.
    """
    market = tx.get_one(Market, market_id, with_for_update={"key_share": True}, populate_existing=True)
    if market.schedule is None or market.next_delivery_date is None:
        return
    schedule = Schedule.model_validate_json(market.schedule)
    day = market.next_delivery_date
    moment = now(tx)
    market.schedule_problem = None
    while schedule.opening(day, market.timezone) <= moment:
        taken = select(Auction.id).where(Auction.market_id == market.id, Auction.delivery_date == day)
        if taken_id := tx.scalar(taken.where(Auction.state != "cancelled").limit(1)):
            audit.record(tx, None, "schedule.skipped", market.id, delivery_date=str(day), auction_id=str(taken_id))
        else:
            try:
                horizon = day_horizon(day, market.timezone, market.slot_minutes)
                open_auction(tx, None, market, horizon, schedule.gate(day, market.timezone))
            except InvalidInput as error:
                market.schedule_problem = f"the auction for {day} cannot open: {error}"
                break
        day += ONE_DAY
    market.next_delivery_date = day
    market.next_opens_at = schedule.opening(day, market.timezone)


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
    auction = open_auction(tx, caller, market, horizon, new.gate_closes_at, new.config)
    usual = json.loads(market.config)
    doubts = price_doubts(usual, unfed_config(auction)) if new.config else []
    return with_warnings(detail(auction, caller), [], doubts)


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
    settling.settle_read_days(tx, auction)
    return auction
