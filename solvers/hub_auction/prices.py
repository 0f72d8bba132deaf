"""Chooses among the prices that support an optimum.

Where demand sits exactly on a device's limit, a whole range of prices are duals of the balance, and an
interior-point solver returns an arbitrary one, often many times the cost. The last kWh's price is wanted
instead. It is the dual of the market made linear at its optimum, with a sliver less to serve.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
from scipy.sparse import issparse

from solvers.devices.models import Device
from solvers.devices.site import Site, build_site
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.plain import Optimum
from solvers.numerics.solve import solve

# Above the solvers' tolerances, and below anything that a meter could see.
SLIVER_SHARE = 1e-6
SLIVER_KW = 1e-6


def lowest_prices(
    devices: Sequence[Device], demands: dict[Carrier, Demands], best: Optimum, horizon: Horizon, seconds: float
) -> dict[Carrier, Floats]:
    """The supporting prices with the least total bill. None is pushed below zero for that."""
    if not demands or not devices:
        return best.prices
    hub = build_site(devices, horizon)
    # No limit here may bind in earnest: each only keeps rounding noise from looking like an endless profit.
    room_kw = 1 + sum(float(kw.sum()) for kw in best.kw.values())
    loss = _tangent_cost(hub, best) / horizon.hours
    constraints = list(hub.constraints)
    balances = {}
    for carrier, supply_kw in hub.supply_kw.items():
        taken_kw = shed_kw = cp.Variable(horizon.slots, bounds=[0, room_kw])
        loss += np.maximum(-best.prices[carrier], 0) @ shed_kw
        if carrier in demands:
            gain, sacrifice = _shifts(demands[carrier], best.kw[carrier], best.prices[carrier])
            more, less = (cp.Variable(w.shape, bounds=[0, room_kw * np.isfinite(w)]) for w in (gain, sacrifice))
            loss += cp.sum(cp.multiply(_finite(sacrifice), less) - cp.multiply(_finite(gain), more))
            constraints.append(cp.sum(more - less, axis=1) == 0)
            load_kw = best.kw[carrier].sum(axis=0)
            taken_kw = shed_kw + np.maximum(load_kw - _sliver(load_kw), 0) + cp.sum(more - less, axis=0)
        balances[carrier] = taken_kw - supply_kw == 0
    solve(cp.Problem(cp.Minimize(loss), [*constraints, *balances.values()]), seconds)
    return best.prices | {carrier: horizon.array(balance.dual_value) for carrier, balance in balances.items()}


def _tangent_cost(hub: Site, best: Optimum) -> cp.Expression:
    cost = -hub.utility
    for name, part in hub.blocks.items():
        if isinstance(part.cost, cp.Expression) and not part.cost.is_affine():
            for key, series in part.schedule.items():
                series.project_and_assign(best.schedules[name][key])
            # cvxpy gives a sparse column for a gradient, but a bare number when there is one slot.
            cost += sum(np.ravel(g.toarray() if issparse(g) else g) @ kw for kw, g in part.cost.grad.items())
        else:
            cost += part.cost
    return cost


def _shifts(demands: Demands, kw: Floats, prices: Floats) -> tuple[Floats, Floats]:
    """By row and slot, the worth of one kW more and of one kW less; infinite where a bound forbids it."""
    worth = demands.value - demands.slope * kw
    sliver_kw = _sliver(demands.max_kw)
    gain = np.where(kw < demands.max_kw - sliver_kw, worth, -np.inf)
    sacrifice = np.where(kw > demands.min_kw + sliver_kw, worth, np.inf)
    # At an optimum no shift pays. One that seems to is noise.
    sacrifice = np.maximum(sacrifice, prices + (gain - prices).max(axis=1, keepdims=True))
    bidders, slots = kw.shape
    if bidders <= slots:
        return gain, sacrifice
    # Only the keenest bidder matters for each pair of slots, so one row for each slot stands for them all.
    cheapest = np.array([(sacrifice - gain[:, [slot]]).min(axis=0) for slot in range(slots)])
    return np.where(np.eye(slots), 0.0, -np.inf), cheapest


def _sliver(kw: Floats) -> Floats:
    return SLIVER_KW + SLIVER_SHARE * kw


def _finite(worth: Floats) -> Floats:
    return np.where(np.isfinite(worth), worth, 0.0)
