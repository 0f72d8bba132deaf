"""A member's bid from its usual load or from its site, and a config from a tariff."""

from typing import Any

from solvers.bids.drafting import UsualLoad
from solvers.community.models import CommunityConfig
from solvers.horizon import Horizon
from solvers.mechanism import Terms
from solvers.sites.models import BATTERY, BATTERY_EFFICIENCY, CAR, SiteDay

NO_LIMIT_KW = 10_000


def from_load(load: UsualLoad, horizon: Horizon) -> tuple[dict[str, Any], str]:
    parts = [("firm", 1 - load.flexibility, {}), ("flexible", load.flexibility, {"value": load.value})]
    devices = [
        {"name": f"{name}-load", "kind": "load", "carrier": load.carrier, "demand_kw": load.share_kw(share), **worth}
        for name, share, worth in parts
        if share > 0
    ]
    meaning = (
        f"Of each slot's usual load, {100 * load.flexibility:g}% is given up where a kWh costs more than "
        f"{load.value:g}, and the rest must be served. Add any solar panels or storage to the devices."
    )
    return {"devices": devices}, meaning


def from_site(terms: Terms[CommunityConfig], day: SiteDay) -> tuple[dict[str, Any], list[str]]:
    """A meter shows load less solar, so the load is what is left of it, and the source is the surplus."""
    devices: list[dict[str, Any]] = [{"name": "home", "kind": "load", "demand_kw": day.net_kw.clip(min=0).tolist()}]
    if day.net_kw.min() < 0:
        devices.append({"name": "surplus", "kind": "source", "available_kw": abs(day.net_kw.clip(max=0)).tolist()})
    if battery := day.battery:
        # It may end empty. Otherwise a level that it once began with could never be used.
        levels = {"capacity_kwh": battery.capacity_kwh, "initial_kwh": battery.initial_kwh, "final_kwh": 0}
        devices.append(_store(BATTERY, levels, battery.limit_kw, battery.limit_kw, BATTERY_EFFICIENCY))
    if car := day.car:
        levels = {"capacity_kwh": car.kwh, "initial_kwh": 0, "final_kwh": car.kwh}
        devices.append(_store(CAR, levels, car.limit_kw.tolist(), 0, 1))
    return {"devices": [device | {"carrier": "electricity"} for device in devices]}, []


def _store(
    name: str, levels: dict[str, float], charge_kw: float | list[float], discharge_kw: float, efficiency: float
) -> dict[str, Any]:
    flows = {"charge_kw": charge_kw, "discharge_kw": discharge_kw}
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return {"name": name, "kind": "storage", **levels, **flows, **losses}


def simple_config(import_price: float | list[float], export_price: float | list[float]) -> dict[str, Any]:
    """A community that shares electricity at one tariff, under the rule that clears any number of members."""
    grid = {"name": "grid", "kind": "grid", "carrier": "electricity"}
    connection = grid | {"import_price": import_price, "export_price": export_price}
    return {"pricing": "uniform", "exchange_kw": {"electricity": NO_LIMIT_KW}, "connections": [connection]}
