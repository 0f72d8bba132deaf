"""A synthetic town with an evening peak, and a hub for every 1,000 homes."""

from typing import Any

import numpy as np

from solvers.bids.synthetic import bump, clock_hours, household_kw
from solvers.horizon import Floats, Horizon

HOMES_PER_HUB = 1_000
PEAK_PRICE = 0.12
PRICE_FALL_OVER_PEAK_LOAD = 0.2
EVENT_SHARE_OF_PEAK = 0.75


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    hub_kwh = household_kw(horizon, rng, 50).mean(axis=0) * HOMES_PER_HUB * horizon.hours
    forecast_kwh = hub_kwh * max(bidders, 1)
    peak_kwh = float(forecast_kwh.max())
    # Outside the event the operator offers nothing, so no resource covers its cost.
    in_event = forecast_kwh >= EVENT_SHARE_OF_PEAK * peak_kwh
    config = {
        "price_slope": -_short(PRICE_FALL_OVER_PEAK_LOAD / peak_kwh),
        "price_per_load": (in_event * _short(PEAK_PRICE / peak_kwh)).tolist(),
        "forecast_kwh": forecast_kwh.round(1).tolist(),
    }
    bids = [{"participant": f"hub-{n + 1}", "resources": _resources(horizon, rng, hub_kwh)} for n in range(bidders)]
    return {"config": config, "bids": bids}


def _resources(horizon: Horizon, rng: np.random.Generator, hub_kwh: Floats) -> list[dict[str, Any]]:
    hour = clock_hours(horizon)

    def offer(name: str, share: float, busiest_hour: float) -> dict[str, Any]:
        max_kwh = hub_kwh * share * rng.uniform(0.7, 1.3) * (0.4 + 0.6 * bump(hour, busiest_hour, 3))
        return {"name": name, "max_kwh": max_kwh.round(2).tolist()}

    def near(price: float) -> float:
        return round(price * rng.uniform(0.85, 1.15), 4)

    return [
        offer("vehicles", 0.12, 20) | {"compensation": near(0.022)},
        offer("washers", 0.03, 20) | {"compensation": near(0.035)},
        offer("air-conditioners", 0.12, 17) | {"compensation": near(0.061)},
        offer("water-heaters", 0.05, 21)
        | {"boiler": {"efficiency": 0.9, "gas_price": near(0.041), "heat_price": 0.025}},
    ]


def _short(number: float) -> float:
    return float(f"{number:.3g}")
