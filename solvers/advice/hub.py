"""The hub's own side of the problem, which every method shares, and what a method hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.advice.request import AdviceRequest
from solvers.devices.models import Cost, Device, Storage
from solvers.devices.site import Schedule, Site, build_site
from solvers.fields import CARRIERS
from solvers.horizon import Floats

Schedules = Mapping[str, Schedule]
TANGENTS = 17
_COSTED_FLOWS = {
    "cost": ("input_kw", "output_kw", "charge_kw", "discharge_kw"),
    "electric_cost": ("electric_kw",),
    "heat_cost": ("heat_kw",),
}


@dataclass(frozen=True)
class Proposal:
    """A method's bid, before it is tried in the real market. Series are by the names of `request.trades`."""

    price: Mapping[str, Floats]
    """Per kWh, already undercut, so that no tie has to go the hub's way."""
    quantity_kw: Mapping[str, Floats]
    profit: float
    upper_bound: float
    bound_covers: str = "every bid that the method can express"
    """The bids among which none earns more than `upper_bound`, in words."""
    schedules: Schedules | None = None
    """The devices' plan, if the method has one: it spares a second search for when each store charges."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class HubModel:
    site: Site
    constraints: list[cp.Constraint]
    cost: cp.Expression
    """Fuel and running costs, less the value of the hub's own loads. Profit is the markets' money less this."""


def hub_model(request: AdviceRequest, traded_kw: Mapping[str, Any], near: Sequence[Schedules] = ()) -> HubModel:
    """A mixed-integer linear model, in which no store charges and discharges at once.

    `traded_kw` holds a series or an expression for each of `request.trades`. HiGHS takes no squares beside integers, so
    a quadratic running cost is bounded from below by tangents: evenly spaced ones, and one at each schedule in `near`.
    """
    devices = request.hub.devices
    model = _balanced(request, traded_kw, [_without_squares(device) for device in devices])
    constraints = model.constraints
    cost = model.cost
    for device in devices:
        flows = model.site.blocks[device.name].schedule
        if isinstance(device, Storage):
            charging = cp.Variable(request.horizon.slots, boolean=True)
            # No slot can move more than the store holds, however large its power limits are.
            room_kw = (device.capacity_kwh - device.min_kwh) / request.horizon.hours
            charge_kw = request.horizon.array(device.charge_kw).clip(max=room_kw / device.charge_efficiency)
            discharge_kw = request.horizon.array(device.discharge_kw).clip(max=room_kw)
            constraints += [
                flows["charge_kw"] <= cp.multiply(charge_kw, charging),
                flows["discharge_kw"] <= cp.multiply(discharge_kw, 1 - charging),
            ]
        for name, squared in _squared_costs(device).items():
            for key in (key for key in _COSTED_FLOWS[name] if key in flows):
                flow: Any = flows[key]
                even = np.linspace(0, request.horizon.array(flow.bounds[1]), TANGENTS)
                per_hour = cp.Variable(request.horizon.slots)
                for kw in (*even, *(plan[device.name][key] for plan in near)):
                    constraints.append(per_hour >= squared.quadratic * (cp.multiply(2 * kw, flow) - kw**2))
                cost = cost + request.horizon.hours * cp.sum(per_hour)
    return HubModel(model.site, constraints, cost)


def convex_hub_model(request: AdviceRequest, traded_kw: Mapping[str, Any], like: Schedules | None) -> HubModel:
    """With exact costs. Each store flows only the way that it does in `like`; without that, it may flow both ways."""
    model = _balanced(request, traded_kw, request.hub.devices)
    for store in stores(request) if like else ():
        assert like is not None
        flows = model.site.blocks[store.name].schedule
        plan = like[store.name]
        charging = (plan["charge_kw"] >= plan["discharge_kw"]).astype(float)
        idle = cp.multiply(charging, flows["discharge_kw"]) + cp.multiply(1 - charging, flows["charge_kw"])
        model.constraints.append(idle == 0)
    return model


def stores(request: AdviceRequest) -> list[Storage]:
    return [device for device in request.hub.devices if isinstance(device, Storage)]


def _balanced(request: AdviceRequest, traded_kw: Mapping[str, Any], devices: Sequence[Device]) -> HubModel:
    site = build_site(devices, request.horizon)
    constraints = list(site.constraints)
    for carrier in CARRIERS:
        given = [trade.sign * traded_kw[name] for name, trade in request.trades.items() if trade.carrier == carrier]
        if given or carrier in site.supply_kw:
            constraints.append(site.supply_kw.get(carrier, cp.Constant(request.horizon.array(0))) == sum(given))
    return HubModel(site, constraints, site.cost - site.utility)


def _squared_costs(device: Device) -> dict[str, Cost]:
    return {name: cost for name in _COSTED_FLOWS if (cost := getattr(device, name, None)) and cost.quadratic}


def _without_squares(device: Device) -> Device:
    linear = {name: cost.model_copy(update={"quadratic": 0.0}) for name, cost in _squared_costs(device).items()}
    return device.model_copy(update=linear)
