"""Lowers the squared deviation (17) by exact best responses, one switch at a time, cheapest kind first."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from solvers.dispatch.fleet import STEP_HOURS, Fleet
from solvers.dispatch.layout import Bools
from solvers.dispatch.past import BOILER_SLACK_KW
from solvers.dispatch.switches import Switch, cost_per_kwh
from solvers.horizon import Floats
from solvers.mechanism import Progress

TIE = 1e-4
"""The toll on leaving the baseline, which decides between plans that are equally close."""
BARRED = 1e30
MOST_SWEEPS = 40
LEAST_GAIN = 1e-4
SHAKES = 300
SHAKEN = 10
CLOSE_KWH = 0.05
"""Shaking stops once every slot is this close."""
SHIFTS_KWH = 0.1
"""Only while a slot is off by more is it worth moving load within the event, or shaking into a dearer plan."""


class Search:
    def __init__(self, switches: Sequence[Switch], missing_kwh: Floats, spare_kw: Floats) -> None:
        """`missing_kwh` is each slot's award less its reduction so far; `spare_kw` is the boiler's, in each step."""
        self.switches = [switch for switch in switches if len(switch.on)]
        self.missing_kwh = missing_kwh.copy()
        self.spare_kw = spare_kw.copy()

    @property
    def error(self) -> float:
        return float(self.missing_kwh @ self.missing_kwh)

    @property
    def worst_kwh(self) -> float:
        return float(np.abs(self.missing_kwh).max())

    def counts(self, switch: Switch, on: Bools) -> Floats:
        return np.bincount(switch.rule.slots, on, len(self.missing_kwh)).astype(np.float64, copy=False)

    def put(self, switch: Switch, on: Bools) -> None:
        self.missing_kwh += switch.step_kwh * (self.counts(switch, on) - self.counts(switch, switch.on))
        if switch.heat_kw:
            self.spare_kw[switch.rule.steps] += switch.heat_kw * (on.astype(np.float64) - switch.on)
        switch.on = on

    def response(self, switch: Switch, gap: Floats, shifts: bool) -> Bools:
        """Without `shifts`, no load is moved into a step of the event."""
        toll = np.where(switch.rule.usual, -TIE, TIE if shifts else BARRED)
        if switch.heat_kw:
            spare_kw = self.spare_kw[switch.rule.steps] + switch.heat_kw * ~switch.on
            # The steps in which the boiler has most to spare go off first.
            toll = np.where(spare_kw + BOILER_SLACK_KW < switch.heat_kw, -BARRED, -TIE / (1 + np.abs(spare_kw)) - TIE)
        return switch.rule.respond(gap, toll)

    def improve(self, switch: Switch, shifts: bool) -> None:
        missing = self.missing_kwh / switch.step_kwh
        here = missing[switch.rule.slots]
        # A plan gains only in a slot that is off by more than half a step, and has a step to switch that way.
        if np.where(switch.on, here, -here).max() <= 0.5:
            return
        before = self.counts(switch, switch.on)
        on = self.response(switch, missing - before, shifts)
        change = self.counts(switch, on) - before
        if change @ (2 * missing + change) < -1e-9:
            self.put(switch, on)

    def settle(self, switches: Sequence[Switch], shifts: bool) -> None:
        for _ in range(MOST_SWEEPS):
            before = self.error
            for switch in switches:
                self.improve(switch, shifts)
            if self.error >= before * (1 - LEAST_GAIN):
                return

    def descend(self, fleet: Fleet, progress: Progress) -> None:
        """A dearer kind is called on only for what the cheaper ones leave; moves within the event come last."""
        kinds = [list(same) for _, same in groupby(sorted(self.switches, key=merit), lambda switch: switch.kind)]
        kinds.sort(key=lambda same: cost_per_kwh(fleet, same[0].kind, float(np.mean([cop(s) for s in same]))))
        called: list[Switch] = []
        for n, same in enumerate(kinds):
            progress("switching appliances", n, len(kinds) + 1)
            called += same
            self.settle(called, shifts=False)
        progress("switching appliances", len(kinds), len(kinds) + 1)
        if self.worst_kwh > SHIFTS_KWH:
            self.settle(called, shifts=True)

    def shake(self, fleet: Fleet, least_error: float) -> None:
        """Leaves a plan that no one switch can better: one is forced to change, and a few others respond."""
        rng = np.random.default_rng(0)
        close_kwh = max(CLOSE_KWH, min((switch.step_kwh for switch in self.switches), default=np.inf) / 2)
        for _ in range(SHAKES):
            before = self.error
            if before <= least_error * (1 + LEAST_GAIN) or self.worst_kwh <= close_kwh + 1e-9:
                return
            chosen = [self.switches[n] for n in rng.choice(len(self.switches), min(SHAKEN, len(self.switches)), False)]
            kept = [switch.on for switch in chosen]
            shifts = self.worst_kwh > SHIFTS_KWH
            spent = _cost(fleet, chosen)
            for switch in chosen[: rng.integers(1, 3)]:
                self.put(switch, self.response(switch, rng.normal(-1, 3, len(self.missing_kwh)), shifts))
            for switch in [*reversed(chosen), *chosen]:
                self.improve(switch, shifts)
            if self.error >= before * (1 - 1e-9) or (not shifts and _cost(fleet, chosen) > spent):
                for switch, on in zip(chosen, kept, strict=True):
                    if switch.on is not on:
                        self.put(switch, on)


def _cost(fleet: Fleet, switches: Sequence[Switch]) -> float:
    return sum(cost_per_kwh(fleet, s.kind, cop(s)) * s.step_kwh * int((s.rule.usual & ~s.on).sum()) for s in switches)


def cop(switch: Switch) -> float:
    return switch.heat_kw * STEP_HOURS / switch.step_kwh


def merit(switch: Switch) -> tuple[str, float, float]:
    """The boiler goes first to what needs least heat, and small switches come last, to fill in."""
    return switch.kind, round(cop(switch), 6), -switch.step_kwh
