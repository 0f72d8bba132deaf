"""Synthetic files for a replay: a street with some solar and some batteries."""

import numpy as np

from solvers.horizon import Floats, Horizon


def example_files(start: Horizon, members: int, seed: int, days: int = 35) -> dict[str, str]:
    """By name. The readings cover `days` days from the start of the horizon, in its slots."""
    slots = days * 24 * 60 // start.slot_minutes
    starts = [start.slot_start(slot) for slot in range(slots)]
    hour = np.array([at.hour + (at.minute + start.slot_minutes / 2) / 60 for at in starts])
    day = np.arange(slots) * start.slot_minutes // (24 * 60)
    random = np.random.default_rng(seed)

    def peak(at_hour: float, width_hours: float) -> Floats:
        return np.asarray(np.exp(-(((hour - at_hour) / width_hours) ** 2)))

    sun = np.sin((hour - 6) / 14 * np.pi).clip(min=0) ** 2 * (hour > 6) * random.uniform(0.15, 0.8, days)[day]
    listed = ["name,metering_point,solar_kwp,battery_kwh,battery_kw"]
    columns = {"start": [at.isoformat(timespec="minutes") for at in starts]}
    for n in range(members):
        solar_kwp = 6 * (n % 2 == 0)
        listed.append(f"home-{n + 1},MP{n + 1:04},{solar_kwp or ''},{'8,4' if n % 4 == 0 else ','}")
        usual_kw = random.uniform(0.7, 1.6) * (0.25 + 0.4 * peak(7.5, 1.5) + 0.2 * peak(13, 3) + 0.8 * peak(19, 2))
        net_kwh = start.hours * (usual_kw * random.gamma(4, 0.25, slots) - solar_kwp * sun)
        for side, kwh in (("taken", net_kwh), ("given", -net_kwh)):
            columns[f"MP{n + 1:04} {side} (kWh)"] = [f"{one:.3f}" for one in kwh.clip(min=0) + 0.0]
    price = 0.24 + 0.05 * peak(8, 2) - 0.05 * peak(13, 3) + 0.14 * peak(19, 2)
    prices = (f"{at},{one:.4f}" for at, one in zip(columns["start"], price, strict=True))
    rows = map(",".join, zip(*columns.values(), strict=True))
    return {
        "members.csv": "\n".join([*listed, ""]),
        "meters.csv": "\n".join([",".join(columns), *rows, ""]),
        "prices.csv": "\n".join(["start,price (EUR/kWh)", *prices, ""]),
    }
