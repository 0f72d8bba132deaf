"""Why a hub auction has no result."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from solvers.devices import diagnosis
from solvers.devices.models import Device
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.hub_auction.demands import Demands, without
from solvers.hub_auction.models import HubCase
from solvers.hub_auction.plain import allocation, optimum
from solvers.numerics.solve import Infeasible

MANY_BIDDERS = 1_000
POOLS = 20


def evident_infeasibility(
    devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, seconds: float
) -> str | None:
    """A quick look at a large market. Pooled bids are no harder to serve, so what they lack the real ones lack too."""
    if all(len(rows.total_kwh) <= MANY_BIDDERS for rows in demands.values()):
        return None
    pools = {carrier: _pooled(rows) for carrier, rows in demands.items()}
    try:
        optimum(devices, pools, horizon, seconds)
    except Infeasible:
        reason = why_infeasible(devices, pools, horizon, seconds)
        return f"{reason} (estimated from pooled bids: the true amounts may be larger)"
    return None


def _pooled(demands: Demands) -> Demands:
    starts = np.arange(POOLS) * len(demands.total_kwh) // POOLS
    limits = (np.add.reduceat(part, starts) for part in (demands.min_kw, demands.max_kw, demands.total_kwh))
    return Demands(np.zeros_like(demands.value[starts]), *limits)


def why_infeasible(devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, seconds: float) -> str:
    kw, totals = allocation(demands, horizon)
    taken_kw = {carrier: cp.sum(x, axis=0) for carrier, x in kw.items()}
    return diagnosis.why_infeasible(devices, horizon, seconds, taken_kw, totals)


def why_indispensable(case: HubCase, demands: dict[Carrier, Demands], bidders: list[int], seconds: float) -> str:
    names = list(case.bids)
    cause = why_infeasible(case.config.devices, without(demands, bidders[0]), case.horizon, seconds)
    return (
        f"the Clarke payment of {diagnosis.quoted(names[n] for n in bidders)} is undefined, because the hub has no "
        f"schedule without that bid. Without '{names[bidders[0]]}', {cause}. Or choose marginal or full_cost pricing"
    )
