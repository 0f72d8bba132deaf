"""A synthetic town in which every home buys, and in turn owns solar panels, a CHP unit or a boiler."""

from typing import Any

import numpy as np

from solvers.bids import synthetic
from solvers.horizon import Floats, Horizon

Step = tuple[str, str, Floats, Floats | float]
"""A carrier, a side, and the kW and price in each slot."""


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    air_c = synthetic.outdoor_c(horizon, rng)
    sun = synthetic.sun_kw_per_m2(horizon, rng)
    retail = synthetic.power_price(horizon, rng)
    power_kw = synthetic.household_kw(horizon, rng, bidders)
    heat_kw = synthetic.heat_kw(horizon, rng, bidders, air_c)
    bids = []
    for n in range(bidders):
        steps = _needs(rng, power_kw[n], heat_kw[n], retail) + _plant(n % 3, rng, sun, heat_kw[n])
        bids.append({"participant": f"home-{n + 1}", "orders": _orders(steps, horizon)})
    return {"config": {"min_price": -0.5, "max_price": 4.0}, "bids": bids}


def _needs(rng: np.random.Generator, power_kw: Floats, heat_kw: Floats, retail: Floats) -> list[Step]:
    """Most is worth what it would cost elsewhere; the rest can wait for a bargain."""
    return [
        ("electricity", "buy", 0.7 * power_kw, retail * rng.uniform(0.9, 1.0)),
        ("electricity", "buy", 0.3 * power_kw, retail * rng.uniform(0.4, 0.8)),
        ("heat", "buy", 0.75 * heat_kw, rng.uniform(0.12, 0.16)),
        ("heat", "buy", 0.25 * heat_kw, rng.uniform(0.06, 0.11)),
    ]


def _plant(kind: int, rng: np.random.Generator, sun: Floats, heat_kw: Floats) -> list[Step]:
    steady = np.ones_like(sun)
    if kind == 0:
        return [
            ("electricity", "sell", steady * rng.uniform(0.5, 0.8), rng.uniform(0.1, 0.15)),
            ("electricity", "sell", steady * rng.uniform(0.8, 1.4), rng.uniform(0.17, 0.27)),
            ("heat", "sell", steady * heat_kw.mean() * rng.uniform(1.2, 1.8), rng.uniform(0.04, 0.08)),
        ]
    if kind == 1:
        return [("electricity", "sell", sun * rng.uniform(3, 7), rng.uniform(-0.02, 0.06))]
    return [("heat", "sell", steady * heat_kw.max() * rng.uniform(1.5, 2.5), rng.uniform(0.09, 0.12))]


def _orders(steps: list[Step], horizon: Horizon) -> list[dict[str, Any]]:
    return [
        {"slot": slot, "carrier": carrier, "side": side, "kwh": kwh, "price": limit}
        for carrier, side, kw, price in steps
        for slot, (kwh, limit) in enumerate(
            zip(np.round(kw * horizon.hours, 3).tolist(), np.round(np.full(len(kw), price), 3).tolist(), strict=True)
        )
        if kwh > 0
    ]
