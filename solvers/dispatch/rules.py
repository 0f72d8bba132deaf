"""Each kind's rule, as an exact best response: its legal plan for the event that leaves the least squared deviation.

A response gets `gap`, each slot's missing reduction with this switch off throughout, in units of the switch's energy
in a step. With x steps on, a slot then costs (gap + x)^2, or 2 gap x where the response is `linear`. `toll` is added
for each step that is on. Switches with the same timing share one rule.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.dispatch.layout import Bools, Ints
from solvers.horizon import Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """By itself, the rule of a replaceable appliance: the boiler's limit comes in through the tolls."""

    steps: Ints
    """The window's free steps within the event."""
    slots: Ints
    """The slot of each of those."""
    usual: Bools
    """Whether the baseline is on in each of those."""
    outside: Ints
    """The window's other free steps."""

    @cached_property
    def _places(self) -> Ints:
        """Each step's place within its slot."""
        return np.arange(len(self.slots)) - np.searchsorted(self.slots, self.slots)

    def marginal(self, gap: Floats, toll: Floats, linear: bool) -> Floats:
        """What each step adds, if a slot's steps are switched on in order of toll."""
        cost = 2 * gap[self.slots] + toll
        if not linear:
            cost[np.lexsort((toll, self.slots))] += 2 * self._places + 1
        return cost

    def respond(self, gap: Floats, toll: Floats, linear: bool = False) -> Bools:
        return self.marginal(gap, toll, linear) < 0


@dataclass(frozen=True, eq=False)
class Charge(Rule):
    needed: int

    def respond(self, gap: Floats, toll: Floats, linear: bool = False) -> Bools:
        cost = self.marginal(gap, toll, linear)
        count = min(max(int(np.count_nonzero(cost < 0)), self.needed - len(self.outside)), self.needed)
        on = np.zeros(len(cost), dtype=np.bool_)
        on[np.argsort(cost, kind="stable")[:count]] = True
        return on


@dataclass(frozen=True, eq=False)
class Run(Rule):
    starts: Ints
    length: int

    @cached_property
    def patterns(self) -> Bools:
        """[starts, steps]"""
        return (self.starts[:, None] <= self.steps) & (self.steps < self.starts[:, None] + self.length)

    @cached_property
    def _squares(self) -> Floats:
        counts = np.add.reduceat(self.patterns.astype(np.float64), np.flatnonzero(self._places == 0), axis=1)
        squares: Floats = (counts**2).sum(axis=1)
        return squares

    def respond(self, gap: Floats, toll: Floats, linear: bool = False) -> Bools:
        cost = self.patterns @ (2 * gap[self.slots] + toll)
        on: Bools = self.patterns[np.argmin(cost if linear else cost + self._squares)]
        return on


@dataclass(frozen=True, eq=False)
class Cycle(Rule):
    shortest_on: int
    longest_off: int
    state: int
    """As the first of `steps` begins: the steps on so far, or minus the steps off."""

    def respond(self, gap: Floats, toll: Floats, linear: bool = False) -> Bools:
        """Dynamic programming over the state and the steps on in this slot. A plan is the bits of an integer."""
        costs = (2 * gap[self.slots] + toll).tolist()
        steps = self.steps.tolist()
        places = self._places.tolist()
        rested = self.shortest_on
        longest = -self.longest_off
        best = {(self.state, 0): (0.0, 0)}
        for n, cost in enumerate(costs):
            skipped = steps[n] - steps[n - 1] - 1 if n else 0
            following: dict[tuple[int, int], tuple[float, int]] = {}
            for (state, count), (spent, bits) in best.items():
                if skipped:
                    state = min(max(state, 0) + skipped, rested)
                if linear or not places[n]:
                    count = 0
                key = (1 if state < 0 else min(state + 1, rested), count + 1)
                more = spent + cost + (0 if linear else 2 * count + 1)
                if key not in following or more < following[key][0]:
                    following[key] = (more, bits | 1 << n)
                if state == rested or longest < state < 0:
                    key = (min(state, 0) - 1, count)
                    if key not in following or spent < following[key][0]:
                        following[key] = (spent, bits)
            best = following
        _, bits = min(best.values())
        return np.array([bits >> n & 1 for n in range(len(steps))], dtype=np.bool_)
