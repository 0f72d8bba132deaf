"""What each bidder pays. All arrays have one entry, or one row, for each bidder."""

from collections.abc import Sequence

import numpy as np

from solvers.devices.models import Device, Load
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon

# A sum of bills or of power below this is a solver's noise.
NO_WEIGHT = 1e-4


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


def at_cost(bills: Floats, kw: dict[Carrier, Floats], cost: float) -> Floats:
    """The bills at the published prices, with the operator's surplus or deficit handed on by the size of each.

    Where no bill has a size, as when all prices are 0, it goes by energy; and where nobody takes any, equally.
    """
    energy = sum((taken.sum(axis=1) for taken in kw.values()), np.zeros(len(bills)))
    for weights in (abs(bills), energy, np.ones(len(bills))):
        if weights.sum() > NO_WEIGHT:
            adjusted: Floats = bills + (cost - bills.sum()) * weights / weights.sum()
            return adjusted
    return bills


def best_utility(devices: Sequence[Device], horizon: Horizon) -> float:
    """The hub's own utility with every load served that is worth serving, and every building at its setpoint."""
    return sum(
        horizon.hours * float(np.maximum(horizon.array(device.value), 0) @ horizon.array(device.demand_kw))
        for device in devices
        if isinstance(device, Load) and device.value is not None
    )
