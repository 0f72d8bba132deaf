"""Synthetic fleets. Powers, mileage, the room and the rates are the paper's; habits and base load are made up."""

from typing import Any, Literal

import numpy as np

from solvers.bids.synthetic import bump, clock_hours, summer
from solvers.dispatch.bidding import bid_from_fleet
from solvers.dispatch.fleet import Fleet
from solvers.horizon import Horizon, parse

Season = Literal["summer", "winter"]
GROUPS = 10
CHARGER_KW = 3.3
ROOM = {"outdoor_c": 33, "min_c": 24, "max_c": 27, "inertia": 0.96, "conductance_kw_per_k": 0.18, "cop": 3.34}
RATES = {"interruptible_shiftable": 0.022, "shiftable": 0.035, "interruptible": 0.061}


def example_fleet(homes: int, seed: int = 0, season: Season = "summer") -> dict[str, Any]:
    """A fleet document, in ten groups. A larger fleet of the same seed begins with the same homes."""
    rng = np.random.default_rng(seed)
    hour = np.linspace(0.5, 23.5, 24, dtype=np.float64)
    shape = 0.3 + 0.35 * bump(hour, 7.5, 1.2) + 0.45 * bump(hour, 12, 2) + 0.75 * bump(hour, 19.75, 1.7)
    households = [
        {
            "name": f"home-{n + 1}",
            "group": f"group-{n % GROUPS + 1}",
            "base_load_kw": np.round(shape * rng.uniform(0.6, 1.4), 2).tolist(),
            "appliances": _appliances(rng, season),
        }
        for n in range(homes)
    ]
    capacity_kw = (0.5 if season == "summer" else 3.0) * max(homes, 5)
    boiler = {"capacity_kw": capacity_kw, "efficiency": 0.9, "gas_price": 0.0409, "heat_price": 0.025}
    return {"households": households, "compensation": dict(RATES), "boiler": boiler}


def example_request(horizon: Horizon, seed: int = 0, homes: int = 30, share: float = 0.6) -> dict[str, Any]:
    """Asks for a share of the fleet's bid for 18:00 to 21:00, or for all slots of a horizon without those hours."""
    fleet = example_fleet(homes, seed, "summer" if summer(horizon) > 0 else "winter")
    evening = [n for n, hour in enumerate(clock_hours(horizon)) if 18 <= hour < 21]
    bid = bid_from_fleet(parse(Fleet, fleet), horizon, evening or None)
    award_kwh = share * np.sum([resource["max_kwh"] for resource in bid["resources"]], axis=0)
    request = {"currency": "EUR", "horizon": horizon.document(), "award_kwh": np.round(award_kwh, 2).tolist()}
    zone = getattr(horizon.start.tzinfo, "key", None)
    return request | ({"timezone": zone} if zone else {}) | {"fleet": fleet, "control": "home"}


def _appliances(rng: np.random.Generator, season: Season) -> list[dict[str, Any]]:
    def evening(quarters: int) -> int:
        return 18 * 60 + 15 * int(rng.binomial(quarters, 0.4))

    def appliance(name: str, kind: str, kw: float, opens: int, closes: int, **more: Any) -> dict[str, Any]:
        window = {"opens": _clock(opens), "closes": _clock(closes)}
        return {"name": name, "kind": kind, "power_kw": round(kw, 2), **window, **more}

    found = []
    if rng.random() < 0.4:
        energy_kwh = round(float(np.clip(0.15 * rng.lognormal(3.7, 0.9), 0.5, 28)), 2)
        found.append(appliance("car", "interruptible_shiftable", CHARGER_KW, evening(10), 360, energy_kwh=energy_kwh))
    for name, low_kw, high_kw in [("dishwasher", 0.6, 1.0), ("washer", 0.4, 0.6)][: 2 if season == "summer" else 1]:
        if rng.random() < 0.8:
            run = {"run_minutes": 30, "usual_start": _clock(evening(14))}
            found.append(appliance(name, "shiftable", rng.uniform(low_kw, high_kw), 18 * 60, 0, **run))
    if rng.random() < 0.7:
        if season == "summer":
            found.append(appliance("air conditioner", "interruptible", 1.2, evening(4), 360, room=dict(ROOM)))
        else:
            found.append(appliance("air conditioner", "replaceable", rng.uniform(1.8, 2.2), evening(4), 360, cop=3.34))
    if season == "summer":
        bath = 18 * 60 + 15 * int(rng.integers(20))
        found.append(appliance("water heater", "replaceable", rng.uniform(1.8, 2.2), bath, bath + 15))
    return found


def _clock(minute: int) -> str:
    return f"{minute // 60 % 24:02}:{minute % 60:02}"
