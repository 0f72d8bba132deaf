"""Hubs and communities in quarter-hours, on the days of the public price files.

Prices, loads, weather and the houses' physics are public data. Who owns what, and its size, is drawn with a seed.
"""

import csv
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from app.series.reader import SeriesOptions, read_series
from benchmarks.harness import shared_path
from solvers.horizon import Floats, Horizon, day_horizon, day_slots

ZONE = "Europe/Berlin"
PRICE_COLUMNS = {
    "energidataservice_Elspotprices_DK2_cut": "SpotPriceEUR",
    "entsoe_new_FI_2025_15min_cut": None,
    "entsoe_old_DE-LU_2024_cut": None,
    "entsoe_old_FR_2022_cut": None,
    "smard_2024_hour_cut": "Deutschland",
}
JOULES_PER_KWH = 3.6e6
Document = dict[str, Any]


@dataclass(frozen=True)
class Day:
    name: str
    horizon: Horizon
    spot: Floats
    outdoor_c: Floats
    sun_kw_per_m2: Floats

    @property
    def hour(self) -> Floats:
        return np.array([slot / 4 for slot in day_slots(self.horizon)])


@cache
def real_days() -> list[Day]:
    """Every day that a price file covers whole, with Boston's typical weather on that date."""
    days = []
    for name, column in PRICE_COLUMNS.items():
        content = shared_path(f"data/prices/{name}.csv").read_bytes()
        series = read_series(content, "price", ZONE, 15, SeriesOptions(column=column))
        for day in sorted({moment.date() for moment in series.values}):
            horizon = day_horizon(day, ZONE, 15)
            if None not in (spot := series.on(horizon)):
                outdoor_c, sun = _weather(day)[:, np.array(day_slots(horizon)) // 4]
                days.append(Day(f"{name.split('_cut')[0]} {day}", horizon, np.array(spot), outdoor_c, sun))
    return days


@cache
def _rows(name: str) -> list[list[str]]:
    return list(csv.reader(shared_path(f"data/{name}.csv").read_text().splitlines()))


def _weather(day: date) -> Floats:
    rows = [row for row in _rows("weather/tmy3-boston") if row[0].startswith(f"{day.month}/{day.day}/")]
    return np.array([[float(row[5]), float(row[2]) / 1000] for row in rows]).T


def _load_kw(day: Day, random: np.random.Generator) -> Floats:
    """A real home's hours, spread unevenly over their quarters."""
    rows = _rows(f"homes/citylearn-{random.integers(1, 18)}")
    first = 1 + 24 * int(random.integers(28))
    hourly_kw = np.array([float(row[7]) for row in rows[first : first + 24]])
    kw: Floats = (hourly_kw[day.hour.astype(int)] * random.uniform(0.6, 1.4, day.horizon.slots)).round(3)
    return kw


def _grid(day: Day, random: np.random.Generator, limit_kw: float) -> Document:
    """A fixed feed-in price lies above the import price on many days, the more so with no tariff on top."""
    tariff = random.choice([0.0, 0.08, 0.2])
    export_price = 0.08 if random.random() < 0.6 else day.spot.tolist()
    prices = {"import_price": (day.spot + tariff).tolist(), "export_price": export_price}
    limits = {"import_kw": limit_kw, "export_kw": limit_kw / 2} if random.random() < 0.7 else {}
    return {"name": "grid", "kind": "grid", "carrier": "electricity", **prices, **limits}


def _store(name: str, carrier: str, kwh: float) -> Document:
    sizes = {"capacity_kwh": kwh, "initial_kwh": kwh / 2, "charge_kw": kwh / 2, "discharge_kw": kwh / 2}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {"name": name, "kind": "storage", "carrier": carrier, **sizes, **losses}


def _car(day: Day, random: np.random.Generator) -> Document:
    """It leaves in the morning, and may want more by then than its charger can give."""
    plugged_in = day.hour < random.integers(4, 8)
    limits = {"charge_kw": (3.7 * plugged_in).tolist(), "discharge_kw": (2.0 * plugged_in).tolist()}
    return _store("car", "electricity", 60) | limits | {"final_kwh": int(random.integers(35, 55))}


def _house(day: Day, random: np.random.Generator) -> Document:
    """Its narrow band is set back at night, which summer and a cold morning both break."""
    row = _rows("homes/buildings_crest")[int(random.integers(1, 7))]
    air, fabric, air_outdoor, air_fabric, fabric_outdoor, aperture_m2 = map(float, row[2:8])
    return {
        "name": "house",
        "kind": "building",
        "heating_kw": int(random.choice([6, 12])),
        "setpoint_c": np.where((day.hour >= 6) & (day.hour < 22), 20, 17).tolist(),
        "above_k": 3,
        "below_k": 1,
        "above_cost": 0.001,
        "below_cost": 0.05,
        "outdoor_c": day.outdoor_c.tolist(),
        "gains_kw": (0.1 + 0.3 * aperture_m2 * day.sun_kw_per_m2).tolist(),
        "air_kwh_per_k": air / JOULES_PER_KWH,
        "fabric_kwh_per_k": fabric / JOULES_PER_KWH,
        "air_outdoor_kw_per_k": air_outdoor / 1000,
        "air_fabric_kw_per_k": air_fabric / 1000,
        "fabric_outdoor_kw_per_k": fabric_outdoor / 1000,
        "initial_air_c": 19,
        "initial_fabric_c": float(19 + day.outdoor_c.mean()) / 2,
    }


def _converter(name: str, fuel: str, input_kw: float, **outputs: float) -> Document:
    return {"name": name, "kind": "converter", "input": fuel, "outputs": outputs, "input_kw": input_kw}


def _solar(day: Day, kwp: float) -> Document:
    available_kw = (0.85 * kwp * day.sun_kw_per_m2).round(3).tolist()
    return {"name": "solar", "kind": "source", "carrier": "electricity", "available_kw": available_kw}


def _case(mechanism: str, day: Day, config: Document, bids: list[Document]) -> Document:
    named = [{"participant": f"member-{n + 1}", **bid} for n, bid in enumerate(bids)]
    head = {"mechanism": mechanism, "currency": "EUR", "horizon": day.horizon.document(), "timezone": ZONE}
    return head | {"config": config, "bids": named}


def community(day: Day, members: int, seed: int, pricing: str, *, heat_and_cars: bool = True) -> Document:
    random = np.random.default_rng(seed)
    bids = []
    for n in range(members):
        load = {"name": "load", "kind": "load", "carrier": "electricity", "demand_kw": _load_kw(day, random).tolist()}
        devices: list[Document] = [load]
        if n % 3 < 2:
            devices.append(_solar(day, random.uniform(2, 9)))
        if n % 3 == 0:
            devices.append(_store("battery", "electricity", int(random.integers(4, 12))))
        if heat_and_cars and n % 4 == 1:
            devices += [_house(day, random), _converter("heat pump", "electricity", 4, heat=3)]
        if heat_and_cars and n % 4 == 2:
            devices.append(_car(day, random))
        bids.append({"devices": devices})
    config = {"pricing": pricing, "exchange_kw": {"electricity": 25}, "connections": [_grid(day, random, 30)]}
    return _case("community", day, config, bids)


def _demand(usual_kw: Floats, value: float, hours: float) -> Document:
    bounds = {"min_kw": (0.7 * usual_kw).round(3).tolist(), "max_kw": (1.5 * usual_kw).round(3).tolist()}
    return {"value": value, **bounds, "total_kwh": round(hours * float(usual_kw.sum()), 3)}


def hub(day: Day, bidders: int, seed: int, pricing: str) -> Document:
    """Homes, cars and shops with a fixed load. A tenth of the homes do not mind when they are served."""
    random = np.random.default_rng(seed)
    hours = day.horizon.hours
    bids = []
    for n in range(bidders):
        value = round(random.uniform(0.2, 0.5), 2) * (random.random() > 0.1)
        kw = _load_kw(day, random)
        if n % 5 == 1:
            plug = {"min_kw": 0, "max_kw": (7.4 * ((day.hour < 7) | (day.hour >= 18))).tolist()}
            demands = {"electricity": {"value": value, **plug, "total_kwh": int(random.integers(5, 30))}}
        elif n % 5 == 3:
            fixed = {"min_kw": kw.tolist(), "max_kw": kw.tolist(), "total_kwh": round(hours * float(kw.sum()), 3)}
            demands = {"electricity": {"value": value, **fixed}}
        else:
            heat_kw = 0.2 + random.uniform(0.1, 0.25) * np.maximum(16 - day.outdoor_c, 0)
            demands = {"electricity": _demand(kw, value, hours), "heat": _demand(heat_kw, value / 2, hours)}
        bids.append({"demands": demands})
    devices = [
        _grid(day, random, 12 * bidders),
        {"name": "gas", "kind": "grid", "carrier": "gas", "import_price": 0.07},
        _converter("chp", "gas", 2 * bidders, electricity=0.35, heat=0.5),
        _converter("boiler", "gas", 15 * bidders, heat=0.92),
        _converter("heat pump", "electricity", 0.8 * bidders, heat=3),
        _solar(day, 2 * bidders),
        _store("battery", "electricity", 3 * bidders),
        _store("heat store", "heat", 6 * bidders),
        _house(day, random),
        _car(day, random),
    ]
    return _case("hub_auction", day, {"pricing": pricing, "devices": devices}, bids)
