"""Every bidder's best schedule at given prices, all at once.

A bidder raises one water level until its total is met. A slot starts to fill when the level reaches the price less the
worth of a kWh at min_kw, and is full when it reaches the price itself, since a kWh at max_kw is worth nothing.
"""

import numpy as np
from numpy.typing import NDArray

from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands


def best_response(demands: Demands, prices: Floats, hours: float) -> Floats:
    """kW by bidder and slot. Slots of value 0 that tie on price each get the same share of their range."""
    return fill(demands, prices, hours)[0]


def depth(demands: Demands) -> Floats:
    """How far the level rises while a slot goes from min_kw to max_kw."""
    return demands.value * ratio(demands.max_kw - demands.min_kw, demands.max_kw)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """0 where the bottom is not positive."""
    quotient: Floats = np.divide(top, bottom, out=np.zeros_like(top, dtype=np.float64), where=bottom > 0)
    return quotient


def fill(demands: Demands, prices: Floats, hours: float) -> tuple[Floats, Floats]:
    """kW by bidder and slot, and each bidder's level as a column."""
    range_kw = demands.max_kw - demands.min_kw
    wanted_kw = (demands.total_kwh / hours - demands.min_kw.sum(axis=1))[:, None]
    starts = prices - depth(demands)
    width = prices - starts
    sudden = width <= 0
    width[sudden] = np.inf
    breakpoints = np.sort(np.hstack([starts, np.broadcast_to(prices, starts.shape)]), axis=1)
    rows = np.arange(len(starts))[:, None]

    def poured(level: Floats, full: NDArray[np.bool_]) -> Floats:
        share = np.minimum(np.maximum(level - starts, 0), width) / width
        return np.where(full, range_kw, share * range_kw)

    def total(kw: Floats) -> Floats:
        sums: Floats = kw.sum(axis=1, keepdims=True)
        return sums

    # Bisection adds up each total afresh; running sums of slopes would lose a gentle slot beside a steep one.
    low = np.zeros_like(rows)
    high = np.full_like(rows, breakpoints.shape[1] - 1)
    while (low < high).any():
        middle = (low + high) // 2
        level = breakpoints[rows, middle]
        enough = total(poured(level, level >= prices)) >= wanted_kw
        low = np.where(enough, low, np.minimum(middle + 1, high))
        high = np.where(enough, middle, high)

    level = breakpoints[rows, high]
    previous = breakpoints[rows, np.maximum(high - 1, 0)]
    before_ties = poured(level, level > prices)
    overshoots = total(before_ties) > wanted_kw
    other_level = np.where(overshoots, previous, level)
    other = poured(other_level, other_level >= prices)
    step = np.clip(ratio(abs(wanted_kw - total(before_ties)), abs(total(other - before_ties))), 0, 1)
    step[overshoots & (high == 0)] = 0
    kw = np.minimum(demands.min_kw + before_ties + step * (other - before_ties), demands.max_kw)
    return np.maximum(kw, demands.min_kw), level + step * (other_level - level)
