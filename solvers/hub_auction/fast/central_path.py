"""An interior-point method for a market whose bidders are all written out, solved again without each of them.

A bidder who does not mind when it is served moves hundreds of limits at the least change in prices, too many to follow
one by one. This method never asks which limits bind. It is Mehrotra's, and each removal starts part of the way along
the path of the whole market.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.horizon import Floats
from solvers.hub_auction.fast.banded import NormalEquations
from solvers.hub_auction.fast.program import Point, Program

MAX_ITERATIONS = 60
# The mean product of a limit's slack and its price, at the point from which removals start.
RESTART_PRODUCT = 0.01
# A variable without limits or curvature gets this much, so that its weight is finite.
LEAST_STIFFNESS = 1e-10
# A limit of this many typical flows stands for "no limit".
FAR = 1e5
STEP_SHARE = 0.999
SIGNS = np.array([[1.0], [-1.0]])


@dataclass(frozen=True)
class State:
    """In units of a typical bidder's power and of the typical price. Limits are [lower and upper, variables]."""

    x: Floats
    duals: Floats
    slacks: Floats
    limit_prices: Floats


class CentralPath:
    def __init__(self, program: Program, row_slots: NDArray[np.intp]) -> None:
        """`row_slots` has the slot of each row but the last ones, which are the demands' totals."""
        self._movable = np.flatnonzero(program.lower < program.upper)
        self._matrix = program.matrix[:, self._movable].tocsr()
        self._transposed = self._matrix.T.tocsr()
        self._equations = NormalEquations(self._matrix.tocsc(), row_slots)
        self._unit_kw = program.typical_kw / (len(program.target) - len(row_slots))
        self._unit_price = program.typical_price
        self._linear = program.cost.linear[self._movable] / self._unit_price
        self._curvature = program.cost.curvature[self._movable] * (self._unit_kw / self._unit_price)
        nearer = (state for state, gap in self._walk(program, None) if gap <= RESTART_PRODUCT * len(self._movable))
        self._restart = next(nearer, None)

    def points(self, program: Program, gap_per_hour: float) -> Iterator[Point]:
        """Ever better points, from the first that may be within the gap. The caller certifies what it accepts.

        `program` is the whole market's, with some variables fixed.
        """
        for state, product in self._walk(program, self._restart):
            if product * self._unit_kw * self._unit_price <= gap_per_hour:
                x = program.lower.copy()
                x[self._movable] = state.x * self._unit_kw
                yield Point(np.clip(x, program.lower, program.upper), state.duals * self._unit_price)

    def _walk(self, program: Program, start: State | None) -> Iterator[tuple[State, float]]:
        """Each state, with the sum of its slacks times their prices: the duality gap, once the rows are met."""
        limits = np.array([program.lower, program.upper])[:, self._movable] / self._unit_kw
        moves = limits[0] < limits[1]
        limited = moves & (abs(limits) * self._unit_kw < FAR * program.typical_kw)
        fixed_kw = program.lower.copy()
        fixed_kw[self._movable] = 0
        target = (program.target - program.matrix @ fixed_kw) / self._unit_kw
        start = start or _middle(limits, limited, len(target))
        x = np.where(moves, start.x, limits[0])
        state = State(x, start.duals, np.where(limited, start.slacks, 1.0), start.limit_prices * limited)
        for _ in range(MAX_ITERATIONS):
            moved = self._step(state, target, moves.astype(np.float64), limited.astype(np.float64))
            if moved is None:
                return
            state = moved
            yield state, float(np.vdot(state.slacks, state.limit_prices))

    def _step(self, state: State, target: Floats, moves: Floats, limited: Floats) -> State | None:
        """A prediction towards the optimum, and then a correction towards the middle of the path."""
        slacks = state.slacks
        prices = state.limit_prices
        per_slack = limited / slacks
        pressure = prices * per_slack
        weights = moves / (self._curvature + pressure[0] + pressure[1] + LEAST_STIFFNESS)
        gap = float(np.vdot(slacks, prices))
        if not (gap > 0 and np.isfinite(gap) and self._equations.factorise(weights)):
            return None
        shortfall = target - self._matrix @ state.x
        downhill = self._transposed @ state.duals - self._linear - self._curvature * state.x
        signs = SIGNS * limited
        per_price = 1 / (prices + 1e-300)

        def direction(push: Floats) -> tuple[Floats, Floats]:
            duals = self._equations.solve(shortfall - self._matrix @ (weights * push))
            return weights * (push + self._transposed @ duals), duals

        def longest(slacks_move: Floats, prices_move: Floats) -> float:
            return 1 / max(1e-12, -(slacks_move * per_slack).min(), -(prices_move * per_price).min())

        slacks_move = signs * direction(downhill)[0]
        prices_move = -prices - pressure * slacks_move
        length = min(1.0, longest(slacks_move, prices_move))
        products = slacks_move * prices_move
        predicted_gap = (1 - length) * gap + length**2 * products.sum()
        aim = ((predicted_gap / gap) ** 3 * gap / limited.sum() - products) * per_slack

        x_move, duals_move = direction(downhill + aim[0] - aim[1])
        slacks_move = signs * x_move
        prices_move = aim - prices - pressure * slacks_move
        length = min(1.0, STEP_SHARE * longest(slacks_move, prices_move))
        return State(
            state.x + length * x_move,
            state.duals + length * duals_move,
            slacks + length * slacks_move,
            prices + length * prices_move,
        )


def _middle(limits: Floats, limited: Floats, rows: int) -> State:
    """A start well inside every limit."""
    lower, upper = np.where(limited, limits, 0.0)
    x = np.select([limited.all(axis=0), limited[0], limited[1]], [(lower + upper) / 2, lower + 1, upper - 1], 0.0)
    slacks = np.where(limited, SIGNS * (x - np.array([lower, upper])), 1.0)
    return State(x, np.zeros(rows), slacks, 1 / slacks)
