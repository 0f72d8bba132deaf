"""The devices behind one meter, taken together."""

from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from solvers.devices.models import Device
from solvers.devices.physics import Block, block
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats, Horizon

Schedule = dict[str, Floats]
"""One device's series, by names that carry their unit."""


@dataclass(frozen=True)
class Site:
    """Several devices in a cvxpy problem. The balance is left to the caller, who knows what else crosses the meter."""

    blocks: dict[str, Block]
    supply_kw: dict[Carrier, cp.Expression]
    """The devices' net supply of each carrier that any of them touches."""
    constraints: list[cp.Constraint]
    cost: cp.Expression
    utility: cp.Expression

    def schedules(self) -> dict[str, Schedule]:
        """Each device's schedule, once a problem that holds the site has been solved."""
        return {
            name: {key: np.array(series.value, dtype=np.float64) for key, series in part.schedule.items()}
            for name, part in self.blocks.items()
        }


def build_site(devices: Sequence[Device], horizon: Horizon) -> Site:
    blocks = {device.name: block(device, horizon) for device in devices}
    supply_kw = {
        carrier: sum(flows, cp.Constant(np.zeros(horizon.slots)))
        for carrier in CARRIERS
        if (flows := [part.supply_kw[carrier] for part in blocks.values() if carrier in part.supply_kw])
    }
    return Site(
        blocks,
        supply_kw,
        [constraint for part in blocks.values() for constraint in part.constraints],
        sum((part.cost for part in blocks.values()), cp.Constant(0.0)),
        sum((part.utility for part in blocks.values()), cp.Constant(0.0)),
    )
