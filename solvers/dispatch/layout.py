"""Lays a fleet's wall-clock times out on the steps of one date."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.dispatch.fleet import STEP_HOURS, STEP_MINUTES, STEPS_PER_DAY, Appliance, Fleet, Task, minute_of_day
from solvers.horizon import MINUTES_PER_DAY, Floats, Horizon

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
DAYS = range(-2, 6)


class Window(NamedTuple):
    """One day's window of one appliance, in steps. The baseline is on from `start` up to `end`."""

    row: int
    opens: int
    closes: int
    start: int
    end: int

    @property
    def steps_on(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class Layout:
    """Each appliance has a row, in the fleet's order."""

    fleet: Fleet
    horizon: Horizon
    appliances: list[Appliance]
    homes: list[int]
    """The household of each row."""
    step_kwh: Floats
    heat_kw: Floats
    """What the boiler supplies in each row's place."""
    windows: list[Window]
    """Those that overlap the horizon."""
    baseline: Bools
    """[rows, steps of the period]"""
    base_load_kwh: Floats

    @property
    def slot_steps(self) -> int:
        return self.horizon.slot_minutes // STEP_MINUTES

    def names(self, row: int) -> tuple[str, str]:
        return self.fleet.households[self.homes[row]].name, self.appliances[row].name

    def by_slot(self, steps: Floats) -> Floats:
        sums: Floats = steps.reshape(-1, self.slot_steps).sum(axis=1)
        return sums

    def in_event(self, slots: Bools) -> Bools:
        """The steps of the period that lie in these slots of the horizon."""
        steps = np.repeat(slots, self.slot_steps)
        return np.pad(steps, (0, len(self.base_load_kwh) - len(steps)))


def total(weights: Floats, on: Bools) -> Floats:
    """For each step. Unlike `@`, this makes no copy of the plans in floats."""
    sums: Floats = np.einsum("r,rs->s", weights, on)
    return sums


def lay_out(fleet: Fleet, horizon: Horizon) -> Layout:
    """Finds every window and baseline. A task whose window a clock change makes too short is on for all of it."""
    zero = -DAYS.start * STEPS_PER_DAY
    wall = _wall_minutes(horizon, range(-zero, DAYS.stop * STEPS_PER_DAY))
    latest = np.maximum.accumulate(wall)

    @cache
    def step(minute: int) -> int:
        return int(np.searchsorted(latest, minute)) - zero

    @cache
    def daily(opens: str, minutes: int, wait: int) -> list[tuple[int, int, int]]:
        firsts = (day * MINUTES_PER_DAY + minute_of_day(opens) for day in DAYS[:-1])
        found = ((step(first), step(first + minutes), step(first + wait)) for first in firsts)
        return [window for window in found if window[1] > 0]

    appliances = [appliance for home in fleet.households for appliance in home.appliances]
    homes = [n for n, home in enumerate(fleet.households) for _ in home.appliances]
    days = [daily(a.opens, a.window_minutes, a.wait_minutes if isinstance(a, Task) else 0) for a in appliances]
    slot_steps = horizon.slot_minutes // STEP_MINUTES
    ends = horizon.slots * slot_steps
    last = max((closes for windows in days for opens, closes, _ in windows if opens < ends), default=0)
    steps = -(-max(ends, last, step(int(wall[zero]) + MINUTES_PER_DAY)) // slot_steps) * slot_steps

    baseline = np.zeros((len(appliances), steps), dtype=np.bool_)
    windows = []
    for row, appliance in enumerate(appliances):
        needed = appliance.steps if isinstance(appliance, Task) else None
        for opens, closes, usual in days[row]:
            if opens >= steps:
                break
            start = opens if needed is None else max(opens, min(usual, closes - needed))
            end = closes if needed is None else min(start + needed, closes)
            baseline[row, max(start, 0) : max(end, 0)] = True
            if opens < ends:
                windows.append(Window(row, opens, closes, start, end))
    step_kwh = np.array([a.step_kwh for a in appliances], dtype=np.float64)
    heat_kw = np.array([a.power_kw * a.cop if a.kind == "replaceable" else 0.0 for a in appliances], dtype=np.float64)
    base_load_kwh = _base_load_kw(fleet)[wall[zero : zero + steps] % MINUTES_PER_DAY // STEP_MINUTES] * STEP_HOURS
    return Layout(fleet, horizon, appliances, homes, step_kwh, heat_kw, windows, baseline, base_load_kwh)


def _wall_minutes(horizon: Horizon, steps: range) -> Ints:
    """What the wall clock shows as each step begins, in minutes after the midnight before the horizon."""
    midnight = datetime.combine(horizon.start.date(), time.min)
    moments = map(horizon.model_copy(update={"slot_minutes": STEP_MINUTES}).slot_start, steps)
    return np.array([(moment.replace(tzinfo=None) - midnight) // timedelta(minutes=1) for moment in moments])


def _base_load_kw(fleet: Fleet) -> Floats:
    load_kw = np.zeros(STEPS_PER_DAY)
    for home in fleet.households:
        profile = np.atleast_1d(home.base_load_kw)
        load_kw += np.repeat(profile, STEPS_PER_DAY // len(profile))
    return load_kw
