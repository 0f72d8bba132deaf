"""The checker's own reading of times and baselines. It shares no code with the planner.

A set of steps is an integer with one bit for each step.
"""

import re
from bisect import bisect_left
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from solvers.dispatch.fleet import STEP_MINUTES, STEPS_PER_DAY, Appliance, Task, minute_of_day
from solvers.horizon import Horizon

Steps = int
# How many steps are known on either side of step 0.
BEFORE = 4 * STEPS_PER_DAY
AFTER = 8 * STEPS_PER_DAY
_ONES = re.compile("1+")


def span(first: int, after: int) -> Steps:
    return ((1 << max(0, after - first)) - 1) << (first + BEFORE)


def union(runs: Iterable[tuple[int, int]]) -> Steps:
    steps = 0
    for first, after in runs:
        steps |= span(first, after)
    return steps


def runs_of(steps: Steps) -> list[tuple[int, int]]:
    lowest = max(0, (steps & -steps).bit_length() - 1)
    shift = lowest - BEFORE
    return [(run.start() + shift, run.end() + shift) for run in _ONES.finditer(f"{steps >> lowest:b}"[::-1])]


class WallClock:
    def __init__(self, horizon: Horizon) -> None:
        start = horizon.start.astimezone(UTC)
        step = timedelta(minutes=STEP_MINUTES)
        self._midnight = datetime.combine(horizon.start.date(), datetime.min.time())
        shown = ((start + n * step).astimezone(horizon.start.tzinfo) for n in range(-BEFORE, AFTER))
        self._minutes = [(moment.replace(tzinfo=None) - self._midnight) // timedelta(minutes=1) for moment in shown]
        self._reached = list(accumulate(self._minutes, max))

    def minute(self, step: int) -> int:
        """What the clock shows, counted from the midnight before the horizon's start."""
        return self._minutes[step + BEFORE]

    def step(self, minute: int) -> int:
        return bisect_left(self._reached, minute) - BEFORE

    def windows(self, appliance: Appliance) -> list[tuple[int, int, int]]:
        """For each nearby day: the steps at which the window opens, the baseline starts, and the window closes."""
        found = []
        for day in range(-2, 5):
            opening = day * 24 * 60 + minute_of_day(appliance.opens)
            opens = self.step(opening)
            closes = self.step(opening + appliance.window_minutes)
            starts = opens
            if isinstance(appliance, Task):
                starts = max(opens, min(self.step(opening + appliance.wait_minutes), closes - appliance.steps))
            found.append((opens, starts, closes))
        return found


def baseline(appliance: Appliance, windows: list[tuple[int, int, int]]) -> Steps:
    length = appliance.steps if isinstance(appliance, Task) else AFTER
    return union((starts, min(closes, starts + length)) for _, starts, closes in windows)
