"""A synthetic village with a feeder and a looped heat network. No figure in it is measured."""

from typing import Any

import numpy as np

from solvers.bids.synthetic import bump, clock_hours, power_price, sun_kw_per_m2
from solvers.horizon import Floats, Horizon

# From, to, length in km, and the peak load at `to` in kW.
LINES = (
    ("substation", "market", 0.8, 160),
    ("market", "school", 0.6, 120),
    ("school", "works", 0.9, 180),
    ("market", "bridge", 1.5, 60),
    ("bridge", "hill", 1.8, 140),
    ("hill", "farm", 2.2, 100),
)
# The fixed loads alone just fit through the bridge, so bidders beyond it compete for the rest.
BRIDGE_LIMIT_KW = 242
# From, to, length in m, and flow in kg/s. The plant reaches the school both ways round.
PIPES = (
    ("plant", "market", 300, 2.0),
    ("plant", "baths", 450, 1.4),
    ("market", "school", 350, 0.8),
    ("baths", "school", 250, 0.4),
    ("works", "school", 500, 0.9),
    ("school", "terraces", 300, 1.1),
)
HEAT_LOADS_KW = {"plant": 0, "works": 0, "market": 150, "baths": 125, "school": 125, "terraces": 135}


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    hour = clock_hours(horizon)
    shape = 0.45 + 0.25 * bump(hour, 8, 2) + 0.55 * bump(hour, 19, 2.5)
    power = {
        "base_kv": 11,
        "slack_bus": "substation",
        "slack_voltage_pu": 1.02,
        "min_voltage_pu": 0.95,
        "max_voltage_pu": 1.05,
        "import_price": _series(power_price(horizon, rng)),
        "import_kw": 1_500,
        "load_scale": _series(shape / shape.max()),
        "buses": [{"name": "substation"}]
        + [{"name": end, "load_kw": kw, "load_kvar": 0.3 * kw} for _, end, _, kw in LINES],
        "lines": [
            {"from": start, "to": end, "r_ohm": round(1.2 * km, 3), "x_ohm": round(0.4 * km, 3)}
            | ({"limit_kw": BRIDGE_LIMIT_KW} if start == "bridge" else {})
            for start, end, km, _ in LINES
        ],
    }
    config: dict[str, Any] = {"pricing": "nodal", "power": power}
    # Heat has no import, so its network can run only once somebody offers heat.
    if bidders:
        config["heat"] = {
            "ambient_c": 10,
            "min_supply_c": 70,
            "max_supply_c": 95,
            "min_return_c": 35,
            "max_return_c": 65,
            "load_scale": _series(0.6 + 0.4 * bump(hour, 7, 2.5) + 0.3 * bump(hour, 19, 2.5)),
            "nodes": [{"name": name, "load_kw": kw} for name, kw in HEAT_LOADS_KW.items()],
            "pipes": [
                {"from": start, "to": end, "length_m": length, "loss_w_per_m_k": 0.25, "flow_kg_s": flow}
                for start, end, length, flow in PIPES
            ],
        }
    sun = sun_kw_per_m2(horizon, rng)
    bids = [{"participant": f"home-{n + 1}", "orders": _orders(n, hour, sun, rng)} for n in range(bidders)]
    return {"config": config, "bids": bids}


def _orders(n: int, hour: Floats, sun: Floats, rng: np.random.Generator) -> list[dict[str, Any]]:
    if n == 0:
        return [
            _order("heat", "plant", "sell", 800, 0.07, quadratic=1e-5),
            _order("heat", "works", "sell", 300, 0.05),
            _order("electricity", "farm", "sell", 20, 0.42, max_kvar=10),
            _order("electricity", "hill", "buy", 10, 0.48),
        ]
    bus = LINES[-n % len(LINES)][1]
    charging_kw = _series(rng.uniform(7, 22) * bump(hour, rng.normal(19, 1), 2.5))
    orders = [
        _order("electricity", bus, "buy", charging_kw, round(rng.uniform(0.3, 0.55), 3)),
        _order("electricity", bus, "sell", _series(rng.uniform(5, 30) * sun), round(rng.uniform(0.03, 0.1), 3)),
    ]
    if n % 3 == 1:
        orders.append(_order("heat", "baths", "buy", 15, round(rng.uniform(0.07, 0.1), 3), quadratic=2e-4))
    return orders


def _order(carrier: str, node: str, side: str, max_kw: Any, price: float, **more: float) -> dict[str, Any]:
    return {"carrier": carrier, "node": node, "side": side, "max_kw": max_kw, "price": price} | more


def _series(values: Floats) -> list[float]:
    return [round(float(value), 4) for value in values]
