"""Values coalitions quickly, and bounds all the others by the prices that it finds."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.community.coalitions.programs import Program, Simplex, pooled, solve_afresh
from solvers.games.game import Counts
from solvers.games.work import Work, interior_point_seconds, simplex_seconds
from solvers.horizon import Floats

MOST_KINDS_FROM_COLD = 64
"""Beyond this, an interior-point solve of the grand coalition beats a simplex that has no basis to start from."""


def welfare_alone(member: Program, seconds: float) -> float:
    if member.curvature.any():
        return -solve_afresh(pooled([member]), seconds, Work())[0]
    return -member.constant - Simplex(pooled([member]), seconds, Work()).least_cost()


def least_appraisal_seconds(members: list[Program]) -> float:
    """The work of appraising a large coalition, at the least."""
    sizes = [len(member.linear) for member in members]
    if any(member.curvature.any() for member in members):
        return interior_point_seconds(sum(sizes))
    return sum(simplex_seconds(size, 0) for size in (sum(sizes), *sizes))


class Pool:
    def __init__(self, members: list[Program], counts: Counts, standalone: Floats, seconds: float, work: Work) -> None:
        self._work = work
        self._members = members
        self._counts = counts
        self._standalone = standalone
        self._seconds = seconds
        self._linear = not any(member.curvature.any() for member in members)
        self._takers = [_PriceTaker(member, seconds, work) for member in members]

    def gain(self, coalition: Counts) -> float:
        if self._is_warm(coalition):
            return self._switchboard.gain(coalition)
        return self._afresh(coalition)[0]

    def appraise(self, coalition: Counts) -> tuple[float, Floats]:
        """The gain, and what a member of each kind would gain by trading freely at this coalition's prices.

        Trades within a pool cancel, so no coalition gains more than its members would at any one set of prices.
        """
        if self._is_warm(coalition):
            gain = self._switchboard.gain(coalition)
            row_prices = self._switchboard.simplex.row_prices()
        else:
            gain, row_prices = self._afresh(coalition)
        prices = row_prices[len(row_prices) - self._members[0].exchange.shape[0] :]
        return gain, np.array([taker.welfare(prices) for taker in self._takers]) - self._standalone

    def _is_warm(self, coalition: Counts) -> bool:
        return self._linear and (len(coalition) <= MOST_KINDS_FROM_COLD or bool((coalition != self._counts).any()))

    @cached_property
    def _switchboard(self) -> "_Switchboard":
        return _Switchboard(self._members, self._standalone, self._seconds, self._work)

    def _afresh(self, coalition: Counts) -> tuple[float, Floats]:
        present = [member.times(int(count)) for member, count in zip(self._members, coalition, strict=True) if count]
        cost, row_prices = solve_afresh(pooled(present), self._seconds, self._work)
        return -cost - float(coalition @ self._standalone), row_prices


class _Switchboard:
    """One linear program for every coalition. An absent kind stays in it as one member that cannot trade."""

    def __init__(self, members: list[Program], standalone: Floats, seconds: float, work: Work) -> None:
        self.simplex = Simplex(pooled(members), seconds, work)
        self._members = members
        self._cost_alone = -standalone - np.array([member.constant for member in members])
        self._first_column = np.cumsum([0, *(len(member.linear) for member in members)])
        self._first_row = np.cumsum([0, *(len(member.row_upper) for member in members)])
        self._coalition = np.ones(len(members), dtype=np.int64)

    def gain(self, coalition: Counts) -> float:
        for kind in np.flatnonzero(coalition != self._coalition):
            self._switch(int(kind), int(coalition[kind]))
        return float(np.maximum(coalition, 1) @ self._cost_alone) - self.simplex.least_cost()

    def _switch(self, kind: int, count: int) -> None:
        highs = self.simplex.highs
        member = self._members[kind].times(max(count, 1))
        if not count:
            member.lower[member.exchange.indices] = member.upper[member.exchange.indices] = 0.0
        columns = np.arange(*self._first_column[kind : kind + 2])
        highs.changeColsBounds(len(columns), columns, member.lower, member.upper)
        if max(count, self._coalition[kind]) > 1:
            rows = np.arange(*self._first_row[kind : kind + 2])
            highs.changeRowsBounds(len(rows), rows, member.row_lower, member.row_upper)
        self._coalition[kind] = count


class _PriceTaker:
    """One member that buys and sells at given prices, up to its exchange limits."""

    def __init__(self, member: Program, seconds: float, work: Work) -> None:
        self._work = work
        self._member = member
        self._seconds = seconds
        self._bought = member.exchange.T

    @cached_property
    def _simplex(self) -> Simplex:
        return Simplex(self._member, self._seconds, self._work)

    def welfare(self, prices: Floats) -> float:
        member = self._member
        linear = member.linear + self._bought @ prices
        if member.curvature.any():
            return -solve_afresh(replace(member, linear=linear), self._seconds, self._work)[0]
        self._simplex.highs.changeColsCost(len(linear), np.arange(len(linear)), linear)
        return -member.constant - self._simplex.least_cost()
