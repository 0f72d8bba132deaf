"""A synthetic community. Its connections alone can serve any of its homes, whatever the horizon."""

from typing import Any

import numpy as np

from solvers.bids import synthetic
from solvers.horizon import Floats, Horizon

# The homes take turns: solar roof and battery, heat pump and tank, a fixed temperature, a comfort band.
SOLAR = 0
HEAT_PUMP = 1
RIGID = 2
TYPES = 4
HOMES_PER_CHP = 7
# Nothing cools a home, so it must be free to grow warm in summer.
FREE_K = 15


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    air_c = synthetic.outdoor_c(horizon, rng)
    sun = synthetic.sun_kw_per_m2(horizon, rng)
    power_price = _series(synthetic.power_price(horizon, rng))
    config = {
        "pricing": "nucleolus",
        "exchange_kw": {"electricity": 5, "heat": 5},
        "connections": [
            _grid("power grid", "electricity", power_price, 0.06),
            _grid("heat grid", "heat", 0.13, 0.03),
        ],
    }
    bids = [{"participant": f"home-{n + 1}", "devices": _home(n, horizon, rng, air_c, sun)} for n in range(bidders)]
    return {"config": config, "bids": bids}


def _home(n: int, horizon: Horizon, rng: np.random.Generator, air_c: Floats, sun: Floats) -> list[dict[str, Any]]:
    no_space_heating_c = horizon.array(20)
    devices = [
        _load("appliances", "electricity", synthetic.household_kw(horizon, rng, 1)[0]),
        _load("hot water", "heat", synthetic.heat_kw(horizon, rng, 1, no_space_heating_c)[0]),
        _house(rng, air_c, 0 if n % TYPES == RIGID else 1),
    ]
    if n % TYPES == SOLAR:
        panel = {"area_m2": _draw(rng, 20, 45), "efficiency": 0.2, "irradiance_kw_per_m2": _series(sun)}
        devices.append({"name": "solar roof", "kind": "solar", "carrier": "electricity"} | panel)
        devices.append(_store("battery", "electricity", _draw(rng, 4, 10)))
    if n % TYPES == HEAT_PUMP:
        cop = _series(np.clip(rng.uniform(2.7, 3.3) + 0.06 * air_c, 2, 4.5))
        pump = {"input": "electricity", "outputs": {"heat": cop}, "input_kw": _draw(rng, 2, 3)}
        devices.append({"name": "heat pump", "kind": "converter"} | pump)
        devices.append(_store("heat tank", "heat", _draw(rng, 5, 12)))
    if (n + 1) % HOMES_PER_CHP == 0:
        devices.append(_chp(rng))
    return devices


def _house(rng: np.random.Generator, air_c: Floats, band_k: float) -> dict[str, Any]:
    to_fabric = _draw(rng, 0.22, 0.32)
    to_outdoors = _draw(rng, 0.1, 0.2)
    settled_c = (20 * to_fabric + air_c.mean() * to_outdoors) / (to_fabric + to_outdoors)
    return {
        "name": "house",
        "kind": "building",
        "heating_kw": 12,
        "setpoint_c": 20,
        "above_k": band_k if air_c.max() < 15 else FREE_K,
        "below_k": band_k,
        "above_cost": 0.002 if band_k else 0.05,
        "below_cost": 0.02,
        "outdoor_c": _series(air_c),
        "gains_kw": 0.1,
        "air_kwh_per_k": _draw(rng, 0.13, 0.26),
        "fabric_kwh_per_k": _draw(rng, 3, 7),
        "air_outdoor_kw_per_k": _draw(rng, 0.02, 0.06),
        "air_fabric_kw_per_k": to_fabric,
        "fabric_outdoor_kw_per_k": to_outdoors,
        "initial_air_c": 20,
        "initial_fabric_c": round(float(settled_c), 2),
    }


def _chp(rng: np.random.Generator) -> dict[str, Any]:
    electric_kw = _draw(rng, 1.5, 3)
    fuel_price = _draw(rng, 0.085, 0.1)
    return {
        "name": "CHP unit",
        "kind": "extraction_chp",
        "electric_kw": electric_kw,
        "heat_kw": 2 * electric_kw,
        "fuel_kw": round(2.8 * electric_kw, 3),
        "fuel_per_electric": 2.6,
        "fuel_per_heat": 0.4,
        "min_power_to_heat": 0.6,
        "electric_cost": {"linear": round(2.6 * fuel_price, 4)},
        "heat_cost": {"linear": round(0.4 * fuel_price, 4)},
    }


def _grid(name: str, carrier: str, import_price: float | list[float], export_price: float) -> dict[str, Any]:
    tariffs = {"import_price": import_price, "import_kw": 20, "export_price": export_price, "export_kw": 10}
    return {"name": name, "kind": "grid", "carrier": carrier} | tariffs


def _load(name: str, carrier: str, kw: Floats) -> dict[str, Any]:
    return {"name": name, "kind": "load", "carrier": carrier, "demand_kw": _series(kw)}


def _store(name: str, carrier: str, capacity_kwh: float) -> dict[str, Any]:
    sizes = {"capacity_kwh": capacity_kwh, "initial_kwh": capacity_kwh / 2, "charge_kw": 2.5, "discharge_kw": 2.5}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {"name": name, "kind": "storage", "carrier": carrier} | sizes | losses


def _draw(rng: np.random.Generator, low: float, high: float) -> float:
    return round(rng.uniform(low, high), 3)


def _series(values: Floats) -> list[float]:
    rounded: list[float] = values.round(4).tolist()
    return rounded
