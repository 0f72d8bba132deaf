"""A synthetic town and its hub, which is sized to serve it whatever the horizon."""

from typing import Any

import numpy as np

from solvers.bids import synthetic
from solvers.bids.synthetic import converter
from solvers.horizon import Floats, Horizon

# Each device is sized for at least this many homes, so that a few more can join the example and bid.
FEWEST_HOMES = 5


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    air_c = synthetic.outdoor_c(horizon, rng)
    devices = _hub(horizon, rng, air_c, max(bidders, FEWEST_HOMES))
    usual_kw = {
        "electricity": synthetic.household_kw(horizon, rng, bidders),
        "heat": synthetic.heat_kw(horizon, rng, bidders, air_c),
        "cooling": synthetic.cooling_kw(rng, bidders, air_c),
    }
    bids = [
        {
            "participant": f"home-{n + 1}",
            "demands": {carrier: _demand(kw[n], horizon, rng) for carrier, kw in usual_kw.items() if kw[n].any()},
        }
        for n in range(bidders)
    ]
    return {"config": {"pricing": "clarke", "devices": devices}, "bids": bids}


def _demand(usual_kw: Floats, horizon: Horizon, rng: np.random.Generator) -> dict[str, Any]:
    """A home takes its usual total, and lets part of it move to other hours."""
    flexibility = rng.uniform(0.3, 0.5)
    min_kw = np.round(usual_kw * (1 - flexibility), 3)
    max_kw = np.round(usual_kw + flexibility * (usual_kw + usual_kw.mean()) * (usual_kw > 0), 3)
    least_kwh = horizon.hours * min_kw.sum()
    most_kwh = horizon.hours * max_kw.sum()
    return {
        "value": round(rng.uniform(0.45, 0.7), 2),
        "min_kw": min_kw.tolist(),
        "max_kw": max_kw.tolist(),
        "total_kwh": float(np.clip(round(horizon.hours * usual_kw.sum(), 3), least_kwh, most_kwh)),
    }


def _hub(horizon: Horizon, rng: np.random.Generator, air_c: Floats, homes: int) -> list[dict[str, Any]]:
    """The grids have no limit, and the boiler and the chiller alone can meet any home's peak."""
    power_price = synthetic.power_price(horizon, rng)
    sun = synthetic.sun_kw_per_m2(horizon, rng)
    cop = np.round(np.clip(3 + 0.06 * air_c, 2, 4.5), 2).tolist()
    return [
        {
            "name": "power grid",
            "kind": "grid",
            "carrier": "electricity",
            "import_price": np.round(power_price, 4).tolist(),
            "export_price": 0.06,
        },
        {"name": "gas grid", "kind": "grid", "carrier": "gas", "import_price": 0.09},
        {
            "name": "solar roofs",
            "kind": "solar",
            "carrier": "electricity",
            "area_m2": 5.0 * homes,
            "efficiency": 0.2,
            "irradiance_kw_per_m2": np.round(sun, 3).tolist(),
        },
        converter("CHP unit", "gas", {"electricity": 0.35, "heat": 0.5}, homes) | {"cost": {"linear": 0.01}},
        converter("boiler", "gas", {"heat": 0.92}, 10 * homes),
        converter("heat pump", "electricity", {"heat": cop}, homes / 2),
        converter("chiller", "electricity", {"cooling": 3.5}, 2 * homes),
        _store("battery", "electricity", homes, 0.95),
        _store("heat tank", "heat", 3 * homes, 0.98),
        {"name": "heat vent", "kind": "vent", "carrier": "heat"},
    ]


def _store(name: str, carrier: str, capacity_kwh: float, efficiency: float) -> dict[str, Any]:
    return {
        "name": name,
        "kind": "storage",
        "carrier": carrier,
        "capacity_kwh": capacity_kwh,
        "initial_kwh": capacity_kwh / 2,
        "charge_kw": capacity_kwh / 4,
        "discharge_kw": capacity_kwh / 4,
        "charge_efficiency": efficiency,
        "discharge_efficiency": efficiency,
        "cost": {"linear": 0.005},
    }
