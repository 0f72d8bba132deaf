"""The welfare problem (38) as it is written: the reference for the fast path."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.devices.models import Device
from solvers.devices.site import build_site
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands, without
from solvers.mechanism import Options
from solvers.numerics.solve import Infeasible, solve


@dataclass(frozen=True)
class Optimum:
    welfare: float
    kw: dict[Carrier, Floats]
    """[bidders, slots]"""
    prices: dict[Carrier, Floats]
    """Currency per kWh, for every carrier that has a balance."""
    schedules: dict[str, dict[str, Floats]]
    """By device."""
    cost: float
    utility: float


def optimum(devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, seconds: float) -> Optimum:
    """Raises Infeasible where the hub cannot serve the bids."""
    hub = build_site(devices, horizon)
    kw, limits = allocation(demands, horizon)
    satisfaction = sum(_satisfaction(rows, kw[carrier], horizon.hours) for carrier, rows in demands.items())
    taken_kw = {carrier: cp.sum(x, axis=0) for carrier, x in kw.items()}
    nothing = cp.Constant(np.zeros(horizon.slots))
    balances = {
        carrier: taken_kw.get(carrier, nothing) - hub.supply_kw.get(carrier, nothing) == 0
        for carrier in CARRIERS
        if carrier in taken_kw or carrier in hub.supply_kw
    }
    objective = cp.Maximize(satisfaction + hub.utility - hub.cost)
    welfare = solve(cp.Problem(objective, [*limits, *hub.constraints, *balances.values()]), seconds)
    return Optimum(
        welfare,
        {carrier: np.clip(x.value, demands[carrier].min_kw, demands[carrier].max_kw) for carrier, x in kw.items()},
        {carrier: _price(balance, horizon) for carrier, balance in balances.items()},
        hub.schedules(),
        float(hub.cost.value),
        float(hub.utility.value),
    )


def welfare_without(
    devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, bidder: int, seconds: float
) -> float:
    """Raises Infeasible where the hub cannot do without that bidder."""
    return optimum(devices, without(demands, bidder), horizon, seconds).welfare


@dataclass(frozen=True)
class PlainSolver:
    """One fresh solve for the allocation, and one more for each bidder that is left out."""

    devices: Sequence[Device]
    demands: dict[Carrier, Demands]
    horizon: Horizon
    options: Options

    def optimum(self) -> Optimum:
        return optimum(self.devices, self.demands, self.horizon, self.options.solver_seconds)

    def welfare_without_each(self) -> Floats:
        """-inf where the hub cannot do without the bidder."""
        bidders = max((len(rows.total_kwh) for rows in self.demands.values()), default=0)
        welfare = np.full(bidders, -np.inf)
        for n in range(bidders):
            with suppress(Infeasible):
                welfare[n] = welfare_without(self.devices, self.demands, self.horizon, n, self.options.solver_seconds)
            self.options.progress("pricing", n + 1, bidders)
        return welfare

    def report(self) -> dict[str, Any]:
        return {}


def allocation(
    demands: dict[Carrier, Demands], horizon: Horizon
) -> tuple[dict[Carrier, cp.Variable], list[cp.Constraint]]:
    """The bidders' kW within their bounds (25), and their totals (26)."""
    kw = {c: cp.Variable(rows.value.shape, bounds=[rows.min_kw, rows.max_kw]) for c, rows in demands.items()}
    return kw, [horizon.hours * cp.sum(kw[c], axis=1) == rows.total_kwh for c, rows in demands.items()]


def _satisfaction(demands: Demands, kw: cp.Variable, hours: float) -> cp.Expression:
    per_hour = cp.sum(cp.multiply(demands.value, kw))
    if demands.slope.any():
        per_hour -= cp.sum(cp.multiply(demands.slope / 2, cp.square(kw)))
    return hours * per_hour


def _price(balance: cp.Constraint, horizon: Horizon) -> Floats:
    # A balance of constants has no dual. The others' are per kW held for a slot.
    return horizon.array(0.0 if balance.dual_value is None else balance.dual_value) / horizon.hours
