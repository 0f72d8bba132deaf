"""A member's plan as a household would ask for it: when is it cheap, and what will the battery do?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from statistics import fmean

from app.reports.plans import PlanDay, PlanSlot

CHEAP_SHARE = 0.25
"""A cheap slot lies in this lowest part of the day's range of prices."""
FLAT_SHARE = 0.02
"""A range that is no more than this part of the price is not worth planning for."""
IDLE_KW = 0.05


@dataclass(frozen=True)
class Stretch:
    start: datetime
    end: datetime
    amount: float
    """The mean price, or the kWh."""


@dataclass(frozen=True)
class DeviceDay:
    name: str
    flows: list[Stretch]
    """In order of time. Above 0 it charges."""


@dataclass(frozen=True)
class DayInWords:
    plan: PlanDay
    highest_price: float
    cheap: list[Stretch]
    """Empty where the price is the same all day."""
    stores: list[DeviceDay]


def in_words(day: PlanDay) -> DayInWords | None:
    """None for a day without prices."""
    prices = [slot.price for slot in day.slots if slot.price is not None]
    if not prices:
        return None
    spread = max(prices) - min(prices)
    limit = min(prices) + CHEAP_SHARE * spread
    is_flat = spread <= FLAT_SHARE * abs(max(prices))
    runs = [] if is_flat else _runs(day.slots, lambda slot: slot.price is not None and slot.price <= limit)
    cheap = [Stretch(run[0].start, run[-1].end, fmean(slot.price or 0 for slot in run)) for run in runs]
    stores = {name: None for slot in day.slots for name, step in slot.devices.items() if step.level_kwh is not None}
    return DayInWords(day, max(prices), cheap, [DeviceDay(name, _flows(day, name)) for name in stores])


def _flows(day: PlanDay, name: str) -> list[Stretch]:
    def kw(slot: PlanSlot) -> float:
        return slot.devices[name].kw if name in slot.devices else 0.0

    hours = (day.slots[0].end - day.slots[0].start) / timedelta(hours=1)
    runs = _runs(day.slots, lambda slot: kw(slot) > IDLE_KW) + _runs(day.slots, lambda slot: kw(slot) < -IDLE_KW)
    runs.sort(key=lambda run: run[0].start.timestamp())
    return [Stretch(run[0].start, run[-1].end, hours * sum(map(kw, run))) for run in runs]


def _runs(slots: Sequence[PlanSlot], counts: Callable[[PlanSlot], bool]) -> list[list[PlanSlot]]:
    return [list(run) for is_counted, run in groupby(slots, counts) if is_counted]
