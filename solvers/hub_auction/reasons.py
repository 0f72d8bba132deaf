"""Why a hub auction has no result."""

from collections.abc import Sequence

import cvxpy as cp

from solvers.devices import diagnosis
from solvers.devices.models import Device
from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.hub_auction.demands import Demands, without
from solvers.hub_auction.models import HubCase
from solvers.hub_auction.plain import allocation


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
