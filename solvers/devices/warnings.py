"""What people should be told about devices that were cleared otherwise than they might expect."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from solvers.devices.audit import Schedule
from solvers.devices.comfort import outside_band
from solvers.devices.dispatch import LEAST_FLOW_KW, when
from solvers.devices.models import Building, Device, Grid, Solar, Storage
from solvers.horizon import Horizon

# Less than these is a solver's noise.
LEAST_KWH = 1e-4
LEAST_K = 1e-5
BRIGHTEST_KW_PER_M2 = 1.5


def price_warnings(devices: Sequence[Device], horizon: Horizon) -> list[str]:
    """A warning for each grid whose export price is capped. It needs no schedule, so it can come before the gate."""
    warnings = []
    for grid in devices:
        if not isinstance(grid, Grid) or grid.export_price is None:
            continue
        offered = horizon.array(grid.export_price)
        earned = grid.earned_price(horizon)
        may_export = horizon.array(1.0 if grid.export_kw is None else grid.export_kw) > 0
        if (slots := np.flatnonzero((offered > earned) & may_export)).size:
            warnings.append(
                f"the export price of '{grid.name}' is above its import price at {when(slots, horizon)}, starting with "
                f"{offered[slots[0]]:g} against {earned[slots[0]]:g}, so it is capped at the import price there; "
                "check that the import price includes all tariffs and taxes"
            )
    return warnings


def sun_warnings(devices: Sequence[Device], horizon: Horizon) -> list[str]:
    """A warning for each solar device whose sun cannot be."""
    warnings = []
    for panel in (device for device in devices if isinstance(device, Solar)):
        sun = horizon.array(panel.irradiance_kw_per_m2)
        if sun.max() > BRIGHTEST_KW_PER_M2:
            warnings.append(
                f"the irradiance of '{panel.name}' reaches {sun.max():g}; full sun is 1 kW/m², or 1000 W/m²"
            )
        elif sun.min() > 0 and horizon.slots * horizon.hours >= 23:
            warnings.append(
                f"the sun shines on '{panel.name}' all night; give its irradiance for each slot, with 0 in the dark"
            )
    return warnings


def schedule_warnings(devices: Sequence[Device], schedules: Mapping[str, Schedule], horizon: Horizon) -> list[str]:
    """Wishes that could not be met, and energy that flows both ways."""
    warnings = []
    for device in devices:
        if isinstance(device, Building):
            warnings += _discomfort(device, schedules[device.name], horizon)
        elif isinstance(device, Storage) and (short_kwh := device.unreachable_kwh(horizon)) > LEAST_KWH:
            warnings.append(
                f"'{device.name}' charges for as long as it can, and still ends {short_kwh:.4g} kWh short of its "
                f"{device.least_final_kwh:g} kWh"
            )
    return [*warnings, *two_way_warnings(devices, schedules, horizon)]


def _discomfort(house: Building, schedule: Schedule, horizon: Horizon) -> list[str]:
    missed = outside_band(house, schedule["air_c"], horizon, LEAST_K)
    ways = ((missed.warm_k, "warm", "off"), (missed.cold_k, "cold", "at full power"))
    return [
        f"building '{house.name}' cannot keep its comfort band: with its heating {heating}, it is up to "
        f"{kelvin.max():.2g} K too {way} at {when(np.flatnonzero(kelvin), horizon, int(kelvin.argmax()))}"
        for kelvin, way, heating in ways
        if kelvin.any()
    ]


def two_way_warnings(devices: Sequence[Device], schedules: Mapping[str, Schedule], horizon: Horizon) -> list[str]:
    """A warning for each store that flows both ways within a slot, and each grid that sells what another delivers."""
    warnings = []
    for store in (device for device in devices if isinstance(device, Storage)):
        both_kw = np.minimum(schedules[store.name]["charge_kw"], schedules[store.name]["discharge_kw"])
        if (slots := np.flatnonzero(both_kw > LEAST_FLOW_KW)).size:
            warnings.append(
                f"'{store.name}' charges and discharges in turn at {when(slots, horizon)}, which wastes energy: "
                f"give it a cost, or add a vent for {store.carrier}"
            )
    grids = [device for device in devices if isinstance(device, Grid)]
    for source, outlet in [*zip(grids, grids, strict=True), *permutations(grids, 2)]:
        if source.carrier != outlet.carrier or outlet.export_price is None:
            continue
        both_kw = np.minimum(schedules[source.name]["import_kw"], schedules[outlet.name]["export_kw"])
        if (slots := np.flatnonzero(both_kw > LEAST_FLOW_KW)).size:
            warnings.append(
                f"'{source.name}' imports and exports at once at {when(slots, horizon)}"
                if source is outlet
                else f"'{source.name}' imports while '{outlet.name}' exports at {when(slots, horizon)}: that can flow "
                "only if each has a meter of its own; otherwise describe them as one grid"
            )
    return warnings
