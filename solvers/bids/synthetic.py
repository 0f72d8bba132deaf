"""Made-up but plausible profiles for a town at 50 degrees north, by the horizon's wall clock. None is measured data."""

from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon

LATITUDE = np.radians(50.0)


def clock_hours(horizon: Horizon) -> Floats:
    """The hour of the day at the middle of each slot."""
    starts = map(horizon.slot_start, range(horizon.slots))
    return np.array([(start.hour + start.minute / 60 + horizon.hours / 2) % 24 for start in starts])


def summer(horizon: Horizon, lag_days: int = 0) -> float:
    """1 at midsummer and -1 at midwinter."""
    return float(np.cos(2 * np.pi * (horizon.start.timetuple().tm_yday - 172 - lag_days) / 365))


def bump(hour: Floats, at: float | Floats, width_hours: float) -> Floats:
    """A bell of height 1 that wraps round midnight."""
    return np.exp(-0.5 * (((hour - at + 12) % 24 - 12) / width_hours) ** 2)


def sun_kw_per_m2(horizon: Horizon, rng: np.random.Generator) -> Floats:
    tilt = np.radians(23.4) * summer(horizon)
    turn = np.radians(15 * (clock_hours(horizon) - 12.5))
    height = np.sin(LATITUDE) * np.sin(tilt) + np.cos(LATITUDE) * np.cos(tilt) * np.cos(turn)
    clearness = rng.uniform(0.55, 0.95) * rng.uniform(0.9, 1.0, horizon.slots)
    sun: Floats = np.maximum(height, 0) * clearness
    return sun


def outdoor_c(horizon: Horizon, rng: np.random.Generator) -> Floats:
    season = summer(horizon, lag_days=28)
    daily_swing_k = (4.5 + 1.5 * season) * np.cos(2 * np.pi * (clock_hours(horizon) - 15) / 24)
    return 11 + 10 * season + rng.uniform(-2, 2) + daily_swing_k


def power_price(horizon: Horizon, rng: np.random.Generator) -> Floats:
    """A retail price per kWh, with a morning and an evening peak and a sunny dip at noon."""
    hour = clock_hours(horizon)
    shape = 0.06 * bump(hour, 8, 1.5) + 0.15 * bump(hour, 19, 2) - 0.015 * (1 + summer(horizon)) * bump(hour, 13, 2.5)
    return rng.uniform(0.19, 0.23) + shape + rng.uniform(-0.004, 0.004, horizon.slots)


def household_kw(horizon: Horizon, rng: np.random.Generator, homes: int) -> Floats:
    """Electricity, [homes, slots]: about 12 kWh a day, most of it in the evening."""
    hour = clock_hours(horizon)
    morning = bump(hour, rng.normal(7.5, 0.6, (homes, 1)), 1.1)
    evening = bump(hour, rng.normal(19, 0.6, (homes, 1)), 1.7)
    shape = 0.27 + 0.45 * morning + 0.15 * bump(hour, 13, 2) + (1.0 - 0.15 * summer(horizon)) * evening
    return shape * rng.uniform(0.6, 1.5, (homes, 1)) * rng.uniform(0.9, 1.1, (homes, horizon.slots))


def heat_kw(horizon: Horizon, rng: np.random.Generator, homes: int, air_c: Floats) -> Floats:
    """Space heating below 15 C outdoors, and hot water: [homes, slots]."""
    hour = clock_hours(horizon)
    hot_water_kw = 0.1 + 0.6 * bump(hour, 7, 1.2) + 0.4 * bump(hour, 20.5, 1.5)
    return (
        rng.uniform(0.08, 0.2, (homes, 1)) * np.maximum(15 - air_c, 0)
        + rng.uniform(0.6, 1.4, (homes, 1)) * hot_water_kw
    )


def cooling_kw(rng: np.random.Generator, homes: int, air_c: Floats) -> Floats:
    """Space cooling above 21 C outdoors: [homes, slots]."""
    return rng.uniform(0.1, 0.3, (homes, 1)) * np.maximum(air_c - 21, 0)


def converter(name: str, fuel: str, outputs: dict[str, Any], input_kw: float) -> dict[str, Any]:
    return {"name": name, "kind": "converter", "input": fuel, "outputs": outputs, "input_kw": input_kw}
