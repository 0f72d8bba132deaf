"""Devices' schedules as a result reports them, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers.clearing import tidy
from solvers.devices.audit import Schedule, audit, outside, worst
from solvers.devices.models import Device, Grid
from solvers.explain.counts import counted
from solvers.horizon import Floats, Horizon
from solvers.moved import forward
from solvers.rules_versions import FIRST_RULES

# Less than this is a solver's noise, not a flow.
LEAST_FLOW_KW = 1e-4

__getattr__ = forward("two_way_warnings", "solvers.devices.warnings")


def write_dispatch(devices: Sequence[Device], schedules: Mapping[str, Schedule], horizon: Horizon) -> dict[str, Any]:
    """Plain JSON by device: its kind, its series, its cost, and `net_kw` by carrier, positive where it supplies."""
    dispatch = {}
    for device in devices:
        schedule = schedules[device.name]
        found = audit(device, schedule, horizon)
        dispatch[device.name] = {
            "kind": device.kind,
            **{key: tidy(series) for key, series in schedule.items()},
            "net_kw": {carrier: tidy(kw) for carrier, kw in found.supply_kw.items()},
            "cost": round(found.cost, 9) + 0.0,
        }
    return dispatch


def read_dispatch(dispatch: Mapping[str, Any]) -> dict[str, dict[str, Floats]]:
    """The schedules that `write_dispatch` was given."""
    return {
        name: {key: np.array(series, dtype=np.float64) for key, series in entry.items() if isinstance(series, list)}
        for name, entry in dispatch.items()
    }


def misreported_kw(dispatch: Mapping[str, Any], devices: Sequence[Device], horizon: Horizon) -> float:
    """How far any device's `net_kw` is from what its own series imply."""
    schedules = read_dispatch(dispatch)
    return worst(
        *(
            outside(np.array(dispatch[device.name]["net_kw"][carrier]), kw, kw)
            for device in devices
            for carrier, kw in audit(device, schedules[device.name], horizon).supply_kw.items()
        )
    )


def one_way(devices: Sequence[Device], schedules: Mapping[str, Schedule]) -> dict[str, dict[str, Floats]]:
    """The same schedules, with each grid's import and export set against each other.

    Where the two prices are equal, a solver may leave any amount flowing both ways. It costs and supplies nothing.
    """
    netted = {name: dict(schedule) for name, schedule in schedules.items()}
    for grid in devices:
        if isinstance(grid, Grid) and grid.export_price is not None and grid.rules_version != FIRST_RULES:
            flows = netted[grid.name]
            both_kw = np.minimum(flows["import_kw"], flows["export_kw"]).clip(min=0)
            flows["import_kw"] = flows["import_kw"] - both_kw
            flows["export_kw"] = flows["export_kw"] - both_kw
    return netted


def when(slots: Any, horizon: Horizon, named: int | None = None) -> str:
    """Names one of the slots, by default the first, and counts the others."""
    others = len(slots) - 1
    label = horizon.label(slots[0] if named is None else named)
    return f"{label} and in {counted(others, 'other slot')}" if others else label
