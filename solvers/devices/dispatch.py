"""Devices' schedules as a result reports them, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers.clearing import tidy
from solvers.devices.audit import Schedule, audit, outside, worst
from solvers.devices.models import Device, Grid, Storage
from solvers.horizon import Floats, Horizon

# Less than this is a solver's noise, not a flow.
LEAST_FLOW_KW = 1e-4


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


def two_way_warnings(devices: Sequence[Device], schedules: Mapping[str, Schedule], horizon: Horizon) -> list[str]:
    """A warning for each store or grid that flows both ways in one slot.

    A convex model cannot forbid flows in both directions at once, so they are reported.
    """
    warnings = []
    for device in devices:
        schedule = schedules[device.name]
        if isinstance(device, Storage):
            both_kw = np.minimum(schedule["charge_kw"], schedule["discharge_kw"])
            what = "charges and discharges"
            advice = f"give it a cost, or add a vent for {device.carrier}"
        elif isinstance(device, Grid) and "export_kw" in schedule:
            both_kw = np.minimum(schedule["import_kw"], schedule["export_kw"])
            what = "imports and exports"
            advice = "its export price is not below its import price there"
        else:
            continue
        if (slots := np.flatnonzero(both_kw > LEAST_FLOW_KW)).size:
            warnings.append(f"'{device.name}' {what} at once at {when(slots, horizon)}: {advice}")
    return warnings


def when(slots: Any, horizon: Horizon, named: int | None = None) -> str:
    """Names one of the slots, by default the first, and counts the others."""
    others = len(slots) - 1
    label = horizon.label(slots[0] if named is None else named)
    return f"{label} and in {others} other slot{'s' * (others > 1)}" if others else label
