"""A market's days, by its own clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from solvers.horizon import Horizon


@dataclass(frozen=True)
class MarketDay:
    """The whole slots of one day, counted from its midnight."""

    day: date
    start: datetime
    """In UTC."""
    step: timedelta
    slots: int

    @property
    def end(self) -> datetime:
        return self.slot_start(self.slots)

    @property
    def hours(self) -> float:
        return self.slots * self.step / timedelta(hours=1)

    def slot_start(self, slot: int) -> datetime:
        return self.start + slot * self.step


def market_day(market: Market, day: date) -> MarketDay:
    step = timedelta(minutes=market.slot_minutes)
    start = midnight(market, day)
    return MarketDay(day, start, step, (midnight(market, day + ONE_DAY) - start) // step)


def horizon_of(market: Market, when: MarketDay) -> Horizon:
    return Horizon(start=when.start, slot_minutes=market.slot_minutes, slots=when.slots).in_zone(market.timezone)


def midnight(market: Market, day: date) -> datetime:
    return datetime.combine(day, time.min, ZoneInfo(market.timezone)).astimezone(UTC)


def day_of(market: Market, moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(market.timezone)).date()


def days_of(market: Market, start: datetime, end: datetime) -> tuple[date, date]:
    """The first and the last day of a stretch of time that stops short of `end`."""
    return day_of(market, start), day_of(market, end - timedelta(microseconds=1))


def each_day(first_day: date, last_day: date) -> Iterator[date]:
    return (first_day + n * ONE_DAY for n in range((last_day - first_day).days + 1))
