"""Derives a day-ahead bid from a fleet."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from solvers.dispatch.fleet import Fleet, Kind
from solvers.dispatch.layout import lay_out
from solvers.dispatch.request import Event
from solvers.dispatch.search import Search, cop, merit
from solvers.dispatch.switches import find_switches
from solvers.errors import invalid
from solvers.horizon import Floats, Horizon, parse

FAR_STEPS = 1e4
"""A gap that no slot can close, so that a switch gives all it can, as evenly as it can."""


def bid_from_fleet(fleet: Fleet, horizon: Horizon, slots: Iterable[int] | None = None) -> dict[str, Any]:
    """A `demand_response` bid for `slots`, by default all. The wall clock is the horizon's: see `Horizon.in_zone`.

    Its quantities are the reductions of one legal plan under single-home control, which moves load only out of those
    slots, so they can all be delivered together. The fewer the slots, the more load can be moved out of them.
    """
    parse(Event, {"horizon": horizon.document()})
    chosen = list(range(horizon.slots) if slots is None else slots)
    if any(not 0 <= slot < horizon.slots for slot in chosen):
        raise invalid("slots", f"must lie in the horizon, whose slots are 0 to {horizon.slots - 1}")
    layout = lay_out(fleet, horizon)
    switches = find_switches(layout, layout.baseline, layout.in_event(np.isin(np.arange(horizon.slots), chosen)))
    spare_kw = np.full(layout.baseline.shape[1], fleet.boiler.capacity_kw if fleet.boiler else 0.0)
    search = Search(switches, horizon.array(0), spare_kw)
    offered_kwh: defaultdict[tuple[Kind, float], Floats] = defaultdict(lambda: horizon.array(0))
    heat_kwh: defaultdict[tuple[Kind, float], float] = defaultdict(float)
    for switch in sorted(search.switches, key=merit):
        search.put(switch, search.response(switch, horizon.array(FAR_STEPS), shifts=False))
        if (kwh := switch.step_kwh * search.counts(switch, switch.rule.usual & ~switch.on)).any():
            key = (switch.kind, round(cop(switch), 1))
            offered_kwh[key] += kwh
            heat_kwh[key] += cop(switch) * float(kwh.sum())
    resources = [_resource(fleet, *key, kwh, heat_kwh[key]) for key, kwh in offered_kwh.items()]
    return {"resources": resources or [{"name": "nothing to offer", "max_kwh": horizon.array(0).tolist()}]}


def _resource(fleet: Fleet, kind: Kind, about_cop: float, kwh: Floats, heat_kwh: float) -> dict[str, Any]:
    resource = {"name": kind, "max_kwh": np.round(kwh, 9).tolist(), "compensation": getattr(fleet.compensation, kind)}
    if kind != "replaceable" or (boiler := fleet.boiler) is None:
        return resource
    # The market counts a kWh of heat for each kWh of reduction, so the prices carry the ratio between the two.
    ratio = heat_kwh / float(kwh.sum())
    prices = {"gas_price": round(boiler.gas_price * ratio, 12), "heat_price": round(boiler.heat_price * ratio, 12)}
    return resource | {"name": f"replaceable, cop {about_cop:g}", "boiler": {"efficiency": boiler.efficiency, **prices}}
