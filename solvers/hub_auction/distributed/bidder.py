"""A bidder's part of a round, for one bidder in its agent or for all at once in the manager."""

from dataclasses import dataclass

import numpy as np

from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.fast.filling import best_response


@dataclass(frozen=True)
class Position:
    """Where a round starts. The arrays are alike in shape, and end in [bidders, slots]."""

    prices: Floats
    """Midway between the hub's prices and the bidder's copy of them."""
    held_kw: Floats
    """The multiplier of their agreement, (51). It tends to the bidder's schedule."""
    q: Floats
    """kW for one unit of price."""

    def part(self, index: int) -> "Position":
        return Position(self.prices[index], self.held_kw[index], self.q[index])

    def own_prices(self, kw: Floats) -> Floats:
        """The bidder's new copy of the prices, (53)."""
        return self.prices + (kw - self.held_kw) / (2 * self.q)


def reach_kw(demands: Demands, hours: float) -> Floats:
    """max_kw, or less where the total could never fill a slot. A huge max_kw would otherwise cost digits."""
    spare_kw = np.maximum(demands.total_kwh / hours - demands.min_kw.sum(axis=1), 0)
    most_kw: Floats = np.minimum(demands.max_kw, demands.min_kw + spare_kw[:, None])
    return most_kw


def update_kw(demands: Demands, at: Position, hours: float) -> Floats:
    """(52). Its penalty only steepens the satisfaction curve, so it is a water-filling like any other."""
    most_kw = reach_kw(demands, hours)
    steeper = Demands((demands.slope + 1 / (2 * at.q)) * most_kw, demands.min_kw, most_kw, demands.total_kwh)
    return best_response(steeper, at.own_prices(most_kw) - (demands.value - demands.slope * most_kw), hours)
