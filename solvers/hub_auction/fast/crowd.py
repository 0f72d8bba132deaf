"""The bidders' total demand as a function of the prices. Money is per hour, so that prices multiply kW."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands, satisfaction
from solvers.hub_auction.fast.filling import depth, fill, ratio

Rows = NDArray[np.intp] | NDArray[np.bool_] | slice
ROUNDING = 1e-13


@dataclass(frozen=True)
class Response:
    """Total demand at some prices, and the linear piece that it lies on."""

    kw: Floats
    utility: float
    slopes: Floats
    """How far the demand of each slot falls as the price of each slot rises."""

    def __add__(self, other: "Response") -> "Response":
        return Response(self.kw + other.kw, self.utility + other.utility, self.slopes + other.slopes)

    def __sub__(self, other: "Response") -> "Response":
        return Response(self.kw - other.kw, self.utility - other.utility, self.slopes - other.slopes)

    def moved(self, prices: Floats, change: Floats) -> "Response":
        """Further along the same piece. A kW that shifts is worth the mean of the old price and the new."""
        shift_kw = -self.slopes @ change
        return Response(self.kw + shift_kw, self.utility + float((prices + change / 2) @ shift_kw), self.slopes)


def slot_slopes(demands: Demands) -> Floats:
    """kW for one unit of level, in a slot that is between its bounds."""
    return ratio(demands.max_kw, demands.value) * (demands.max_kw > demands.min_kw)


def total_slopes(slopes: Floats) -> Floats:
    """Each bidder's total is fixed, so what it drops in one slot it takes up in its other free ones."""
    total: Floats = np.dot(slopes.T, -ratio(slopes, slopes.sum(axis=1, keepdims=True)))
    np.fill_diagonal(total, 0)
    np.fill_diagonal(total, -total.sum(axis=1))
    return total


class Crowd:
    """One carrier's bidders, filled at one set of prices. No slot that can move may have value 0."""

    def __init__(self, demands: Demands, prices: Floats, hours: float) -> None:
        self._demands = demands
        self._prices = prices
        self._hours = hours
        self.kw, self._level = fill(demands, prices, hours)
        self._can_fall = self.kw - demands.min_kw > ROUNDING * demands.max_kw
        self._can_rise = demands.max_kw - self.kw > ROUNDING * demands.max_kw
        self._slopes = slot_slopes(demands) * (self._can_fall & self._can_rise)
        self._utility = satisfaction(demands, self.kw, 1.0)
        self.total = self._part(slice(None))

    def without(self, bidder: int, prices: Floats) -> Response:
        """The others' exact response to any prices. The work grows with the bidders near a breakpoint only."""
        change = prices - self._prices
        if not change.any():
            return self.total - self._part(np.array([bidder]))
        crossing = self._crossing(change)
        crossing = crossing[crossing != bidder]
        steady = (self.total - self._part(np.append(crossing, bidder))).moved(self._prices, change)
        if not crossing.size:
            return steady
        return steady + Crowd(self._demands.rows(crossing), prices, self._hours).total

    def _part(self, rows: Rows) -> Response:
        return Response(self.kw[rows].sum(axis=0), float(self._utility[rows].sum()), total_slopes(self._slopes[rows]))

    def _crossing(self, change: Floats) -> NDArray[np.intp]:
        """The bidders who leave their linear piece.

        On its piece a bidder's level moves by a weighted mean of the price changes. So level less price moves by at
        most their spread, and a bidder whose margin is wider than that need not be looked at.
        """
        order, margins, open_slots = self._by_margin
        spread = np.ptp(change[open_slots]) if open_slots.size else 0.0
        if not spread:
            return order[:0]
        near = order[: np.searchsorted(margins, spread, side="right")]
        least, most = (room[near] + change for room in self._room)
        least = least.max(axis=1)
        most = most.min(axis=1)
        slopes = self._slopes[near]
        weight = slopes.sum(axis=1)
        rise = np.where(weight > 0, ratio(slopes @ change, weight), least)
        crossing: NDArray[np.intp] = near[(rise < least) | (rise > most)]
        return crossing

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        """The least and most that level less price can move before a slot meets or leaves a bound."""
        to_full = self._prices - self._level
        to_empty = to_full - depth(self._demands)
        return (
            np.where(self._can_fall, np.where(self._can_rise, to_empty, to_full), -np.inf),
            np.where(self._can_rise, np.where(self._can_fall, to_full, to_empty), np.inf),
        )

    @cached_property
    def _by_margin(self) -> tuple[NDArray[np.intp], Floats, NDArray[np.intp]]:
        down = -self._room[0].max(axis=1)
        up = self._room[1].min(axis=1)
        # With no slot between its bounds, a bidder's level may lie anywhere in the gap.
        margins = np.where(self._slopes.any(axis=1), np.minimum(down, up), down + up)
        order = np.argsort(margins, kind="stable")
        return order, margins[order], np.flatnonzero((self._can_fall | self._can_rise).any(axis=0))
