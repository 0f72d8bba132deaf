"""All bids for one carrier, as arrays with a row for each bidder."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.models import Demand, HubCase


@dataclass(frozen=True)
class Demands:
    value: Floats
    """[bidders, slots], as are the two bounds."""
    min_kw: Floats
    max_kw: Floats
    total_kwh: Floats
    """[bidders]"""

    @property
    def slope(self) -> Floats:
        """How far the worth of one more kWh falls with each kW taken; 0 where nothing can be taken."""
        return np.divide(self.value, self.max_kw, out=np.zeros_like(self.value), where=self.max_kw > 0)

    def rows(self, chosen: Any) -> "Demands":
        """The bidders that a numpy index picks."""
        return Demands(self.value[chosen], self.min_kw[chosen], self.max_kw[chosen], self.total_kwh[chosen])


def stack(case: HubCase) -> dict[Carrier, Demands]:
    """The carriers that someone bids for. Every bidder has a row, in order of receipt: zeros where it does not bid."""
    asked = {carrier: [bid.demands.get(carrier) for bid in case.bids.values()] for carrier in CARRIERS}
    return {carrier: stack_rows(rows, case.horizon) for carrier, rows in asked.items() if any(rows)}


def stack_rows(rows: list[Demand | None], horizon: Horizon) -> Demands:
    value, min_kw, max_kw = np.zeros((3, len(rows), horizon.slots))
    total_kwh = np.zeros(len(rows))
    for n, row in enumerate(rows):
        if row is not None:
            value[n] = row.value
            min_kw[n] = row.min_kw
            max_kw[n] = row.max_kw
            total_kwh[n] = row.possible_kwh(horizon)
    return Demands(value, min_kw, max_kw, total_kwh)


def satisfaction(demands: Demands, kw: Floats, hours: float) -> Floats:
    """What each bidder's schedule is worth to it."""
    worth: Floats = hours * (kw * (demands.value - demands.slope * kw / 2)).sum(axis=1)
    return worth


def total_satisfaction(demands: dict[Carrier, Demands], kw: dict[Carrier, Floats], hours: float, count: int) -> Floats:
    """The same over all carriers, for `count` bidders."""
    return sum((satisfaction(rows, kw[carrier], hours) for carrier, rows in demands.items()), np.zeros(count))


def without(demands: dict[Carrier, Demands], bidder: int) -> dict[Carrier, Demands]:
    return {
        carrier: rows.rows(np.arange(len(rows.total_kwh)) != bidder)
        for carrier, rows in demands.items()
        if len(rows.total_kwh) > 1
    }
