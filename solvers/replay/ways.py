"""One day under one way, and the ways that need no auction."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.horizon import Floats
from solvers.money import minor_digits
from solvers.replay.batteries import metered_with, serving_their_homes
from solvers.replay.period import Day, Period
from solvers.settlement import rounding, rules
from solvers.settlement.meters import Ints, KeyRule, Meters


@dataclass(frozen=True)
class WayDay:
    cost_minor: Ints
    """By home: all that it pays, to the operator and to any supplier of its own."""
    import_kwh: Floats
    """By slot: what the grid is paid for."""
    deficit_minor: int = 0
    """What the operator bears."""
    warnings: list[str] = field(default_factory=list)


def meters_without_plans(period: Period) -> Iterator[Meters]:
    levels_kwh = np.zeros(len(period.homes))
    for day in period.days:
        flows_kwh, levels_kwh = serving_their_homes(period.homes, day, levels_kwh)
        yield metered_with(day.meters, flows_kwh)


def alone(period: Period, meters: Meters) -> WayDay:
    scale = 10 ** minor_digits(period.currency)
    return WayDay(rounding.nearest(scale * meters.alone.sum(axis=1)), meters.taken_kwh.sum(axis=0))


def by_key(period: Period, rule: KeyRule, day: Day, meters: Meters) -> WayDay:
    own = of_members(day, meters)
    settled = rules.by_key(rule, own, day.keys[day.is_member], None, None, minor_digits(period.currency))
    assert settled.shares
    import_kwh = (own.taken_kwh - settled.shares.taken_kwh).sum(axis=0)
    return WayDay(by_home(day, settled.bills.cost_minor), import_kwh, warnings=settled.warnings)


def of_members(day: Day, meters: Meters) -> Meters:
    return replace(meters, taken_kwh=meters.taken_kwh[day.is_member], given_kwh=meters.given_kwh[day.is_member])


def by_home(day: Day, members_minor: Ints) -> Ints:
    amounts_minor = np.zeros(len(day.is_member), dtype=np.int64)
    amounts_minor[day.is_member] = members_minor
    return amounts_minor
