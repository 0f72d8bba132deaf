"""What each bidder pays. All arrays have one entry, or one row, for each bidder."""

from collections.abc import Sequence

import numpy as np

from solvers.devices.models import Device, Load
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon


def clarke(welfare: float, satisfaction: Floats, welfare_without: Floats) -> Floats:
    """Clarke payments: what the others and the hub lose by each bidder's presence."""
    return welfare_without - (welfare - satisfaction)


def full_cost(welfare: float, satisfaction: Floats, favourite: Floats, best_utility: float) -> Floats:
    """The paper's (39): the hub's whole cost, and what the others lose against their favourite schedules.

    The hub's own loads and buildings count among the others.
    """
    others_at_best: Floats = favourite.sum() - favourite + best_utility
    return others_at_best - (welfare - satisfaction)


def marginal(kw: dict[Carrier, Floats], prices: dict[Carrier, list[float | None]], hours: float, count: int) -> Floats:
    """Energy times the published price."""
    bills = (hours * taken @ np.array([price or 0.0 for price in prices[carrier]]) for carrier, taken in kw.items())
    return sum(bills, np.zeros(count))


def best_utility(devices: Sequence[Device], horizon: Horizon) -> float:
    """The hub's own utility with every load served that is worth serving, and every building at its setpoint."""
    return sum(
        horizon.hours * float(np.maximum(horizon.array(device.value), 0) @ horizon.array(device.demand_kw))
        for device in devices
        if isinstance(device, Load) and device.value is not None
    )
