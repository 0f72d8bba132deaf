"""Pictures of devices: what they are set to do, and what they did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvers.devices.models import Building, Device, Load, Solar, Source
from solvers.explain.charts import MOST_TRACES, Chart, Values, drawable, over_horizon, stacked
from solvers.fields import CARRIERS
from solvers.horizon import Horizon


def device_charts(devices: Sequence[Device], horizon: Horizon) -> list[Chart]:
    kw: dict[str, Values] = {}
    celsius: dict[str, Values] = {}
    for device in devices:
        if isinstance(device, Load):
            kw[f"{device.name}: {device.carrier} needed"] = device.demand_kw
        elif isinstance(device, Source):
            kw[f"{device.name}: {device.carrier} available"] = device.available_kw
        elif isinstance(device, Solar):
            sun_kw = device.area_m2 * device.efficiency * horizon.array(device.irradiance_kw_per_m2)
            kw[f"{device.name}: {device.carrier} available"] = sun_kw.clip(0, device.peak_kw)
        elif isinstance(device, Building):
            celsius |= {f"{device.name}: setpoint": device.setpoint_c, f"{device.name}: outdoors": device.outdoor_c}
    return drawable(
        [over_horizon("Loads and generation", horizon, "kW", kw), over_horizon("Temperatures", horizon, "°C", celsius)]
    )


def dispatch_charts(dispatch: Mapping[str, Any], horizon: Horizon, whose: str) -> list[Chart]:
    """`dispatch` is what `write_dispatch` gave. `whose` begins each title, as in "The hub's"."""
    flows = [
        stacked(
            f"{whose} {carrier}",
            horizon,
            "kW",
            [(name, device["net_kw"][carrier]) for name, device in dispatch.items() if carrier in device["net_kw"]],
            "Above zero a device supplies, and below zero it draws.",
        )
        for carrier in CARRIERS
    ]
    levels = [
        over_horizon(title, horizon, unit, {n: d[key] for n, d in dispatch.items() if key in d}, note, "level")
        for title, unit, key, note in (
            ("Store levels", "kWh", "level_kwh", "What each store holds as a slot ends."),
            ("Indoor temperature", "°C", "air_c", "The air in each building as a slot ends."),
        )
    ]
    charts = drawable(flows + levels)
    shown = dict.fromkeys(trace.name for chart in charts for trace in chart.traces)
    if len(shown) > MOST_TRACES:
        return charts
    # A device keeps its colour from one chart to the next.
    places = {name: place for place, name in enumerate(shown)}
    return [replace(chart, traces=[replace(t, colour=places[t.name]) for t in chart.traces]) for chart in charts]
