"""Creating, changing and reading markets."""

import json
from collections import Counter
from datetime import date, datetime
from typing import Annotated, Any
from uuid import UUID

from pydantic import Field, Json
from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.core.database import now
from app.core.views import Page, Paging, View, paged
from app.markets import announcing
from app.markets.differences import in_words
from app.markets.members import only_visible, visible_market
from app.markets.schedule import ONE_DAY, Schedule
from app.markets.tables import Market, ReplacedConfig
from app.markets.wall_clock import series_lengths
from solvers.cases import parse_terms
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.fields import Model, Name, ZoneName
from solvers.horizon import MINUTES_PER_DAY, Horizon, SlotMinutes, day_horizon
from solvers.limits import MOST_SLOTS
from solvers.money import Currency, minor_digits
from solvers.registry import mechanism_named

ConfigDocument = Annotated[dict[str, Any], Field(json_schema_extra={"x-document": "config"})]


class NewMarket(Model):
    name: Name
    mechanism: Name
    currency: Currency
    timezone: ZoneName
    slot_minutes: SlotMinutes
    config: ConfigDocument
    """The default for its auctions. A list that covers a 24-hour day is laid onto 23- and 25-hour days."""
    schedule: Schedule | None = None


class MarketChange(Model):
    """Fields that are left out stay."""

    name: Name | None = None
    config: ConfigDocument | None = None
    schedule: Schedule | None = None
    """Null stops the schedule."""
    include_open_auctions: Annotated[bool, Field(strict=True)] = False
    """Gives the open auctions the market's config and gate too. Without it they stay as they are."""


class MarketView(View):
    id: UUID
    name: str
    mechanism: str
    currency: str
    timezone: str
    slot_minutes: int
    config: dict[str, Any] | Json[dict[str, Any]]
    schedule: Schedule | Json[Schedule] | None
    next_delivery_date: date | None
    """The next day for which the schedule will open an auction."""
    next_opens_at: datetime | None
    schedule_problem: str | None
    """Why the schedule cannot open that auction, if it cannot."""
    created_at: datetime


def create(tx: Session, caller: Caller, new: NewMarket) -> MarketView:
    require_operator(caller)
    market = Market(
        **new.model_dump(exclude={"config", "schedule"}), minor_digits=minor_digits(new.currency), created_at=now(tx)
    )
    if MINUTES_PER_DAY % new.slot_minutes:
        raise invalid("slot_minutes", f"{new.slot_minutes} minutes do not divide a day")
    _set_schedule(market, new.schedule, market.created_at)
    market.config = _checked_config(market, new.config)
    tx.add(market)
    tx.flush()
    audit.record(tx, caller, "market.created", market.id, **new.document())
    return MarketView.model_validate(market)


def change(tx: Session, caller: Caller, market_id: UUID, wanted: MarketChange) -> MarketView:
    """Changes the market alone. `app.lifecycle.market_changes` adds its open auctions."""
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    tx.refresh(market, with_for_update={"key_share": True})
    market.name = wanted.name or market.name
    old_config = market.config
    old_schedule = market.schedule
    if "schedule" in wanted.model_fields_set:
        _set_schedule(market, wanted.schedule, now(tx))
    config = _checked_config(market, json.loads(market.config) if wanted.config is None else wanted.config)
    if config != market.config:
        tx.add(ReplacedConfig(market_id=market.id, config=market.config, replaced_at=now(tx)))
        market.config = config
    changes = in_words(json.loads(old_config), json.loads(market.config))
    if market.schedule != old_schedule:
        changes.append(wanted.schedule.in_words() if wanted.schedule else "Auctions no longer open by themselves")
    if changes:
        announcing.new_terms(tx, market, "settings", changes)
    audit.record(tx, caller, "market.changed", market.id, **wanted.model_dump(mode="json", exclude_unset=True))
    return MarketView.model_validate(market)


def get(tx: Session, caller: Caller, market_id: UUID) -> MarketView:
    return MarketView.model_validate(visible_market(tx, caller, market_id))


def list_markets(tx: Session, caller: Caller, paging: Paging) -> Page[MarketView]:
    query = only_visible(select(Market).options(undefer(Market.config)), caller)
    return paged(tx, query, [Market.name, Market.id], paging, MarketView.model_validate)


def config_at(tx: Session, market: Market, moment: datetime) -> str:
    """The config that a market had at that time. For a time before it was created, its present one."""
    later = select(ReplacedConfig.config).filter_by(market_id=market.id).where(ReplacedConfig.replaced_at > moment)
    replaced = tx.scalar(later.order_by(ReplacedConfig.id).limit(1)) if moment >= market.created_at else None
    return replaced or tx.execute(select(Market.config).filter_by(id=market.id)).scalar_one()


def plain_day(slot_minutes: int) -> Horizon:
    """Stands for any day of 24 hours."""
    return day_horizon(date(2000, 1, 1), "UTC", slot_minutes)


def _set_schedule(market: Market, schedule: Schedule | None, moment: datetime) -> None:
    text = canonical(schedule.document()) if schedule else None
    if text == market.schedule:
        return
    market.schedule = text
    market.schedule_problem = None
    market.next_delivery_date = market.next_opens_at = None
    if schedule:
        first = schedule.first_delivery(moment, market.timezone)
        # Slots that do not divide a 23-hour day are refused now, not on the night that the clock changes.
        for days in range(366):
            day_horizon(first + days * ONE_DAY, market.timezone, market.slot_minutes)
        market.next_delivery_date = first
        market.next_opens_at = schedule.opening(first, market.timezone)


def _checked_config(market: Market, config: dict[str, Any]) -> str:
    """Validates a market's config, and returns the text to store.

    A scheduled market's lists cover a day. Otherwise they need only agree: the horizon comes with the auction.
    """
    lengths = Counter(length for length in series_lengths(config) if length <= MOST_SLOTS)
    per_day = MINUTES_PER_DAY // market.slot_minutes
    slots = per_day if market.schedule or not lengths or per_day in lengths else lengths.most_common(1)[0][0]
    any_day = plain_day(market.slot_minutes).model_copy(update={"slots": slots})
    return canonical(parse_terms(mechanism_named(market.mechanism), market.currency, any_day, config).config.document())
