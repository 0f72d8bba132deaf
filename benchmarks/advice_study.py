"""Rebuilds Tables IV to VI of Li et al. (2019) with the fast method, on the authors' data."""

import argparse
import csv
from dataclasses import dataclass
from typing import Any

from benchmarks.harness import print_table, shared_case, shared_path
from solvers.advice.advice import advise
from solvers.advice.request import parse_request
from solvers.errors import CannotClear

CAP_OVER_PEAK_PRICE = 1.25
LOAD_COLUMNS = {
    "winter": ("p_winter_mw", "heat_fall_winter_mw"),
    "spring": ("p_spring_fall_mw", "heat_spring_mw"),
    "summer": ("p_summer_mw", "heat_summer_mw"),
}


@dataclass(frozen=True)
class Scenario:
    name: str
    paper_usd: tuple[float, float, float, float, float]
    """Power bought, gas bought, power sold, heat sold and profit, as printed."""
    season: str = "winter"
    power_price: str = "lmp"
    gas_price: str = "base"
    battery_efficiency: float = 0.98
    gas_kw: float = 1500
    feeder_kw: float = 3000
    turbine_kw: float = 1000
    turbine_buses: tuple[str, str] = ("7", "13")


def _battery(percent: int, paper_usd: tuple[float, float, float, float, float]) -> Scenario:
    return Scenario(f"{percent}%", paper_usd, power_price="tou", battery_efficiency=percent / 100)


TABLES = {
    "IV": [
        Scenario("BEN", (278.28, 598.57, 951.66, 394.68, 469.48)),
        Scenario("El-TOU", (331.07, 489.72, 993.02, 397.77, 569.99), power_price="tou"),
        Scenario("El-PV", (303.23, 774.96, 1365.0, 396.08, 682.88), power_price="peak_valley"),
        Scenario("El-Ex", (152.30, 519.09, 1178.4, 396.36, 903.39), power_price="random"),
        Scenario("Spring", (324.41, 680.61, 1106.4, 378.50, 479.91), season="spring"),
        Scenario("Summer", (301.03, 538.06, 947.67, 309.94, 418.53), season="summer"),
        Scenario("Gas-Ex", (381.41, 134.54, 426.12, 393.79, 303.95), gas_price="high"),
        Scenario("Gas-PV", (309.14, 360.00, 831.99, 393.79, 556.64), gas_price="volatile"),
    ],
    "V": [
        _battery(98, (331.07, 489.72, 993.02, 397.77, 569.99)),
        _battery(95, (330.55, 528.97, 993.02, 397.77, 531.27)),
        _battery(90, (310.78, 594.93, 993.02, 395.98, 483.29)),
        _battery(85, (313.13, 605.99, 946.48, 394.68, 425.72)),
        _battery(80, (315.78, 493.53, 787.64, 397.66, 375.98)),
        _battery(75, (318.78, 493.53, 749.08, 398.38, 335.15)),
        _battery(70, (63.41, 493.53, 474.94, 398.39, 316.39)),
        _battery(65, (67.18, 493.53, 474.94, 398.39, 312.62)),
        _battery(60, (72.98, 493.53, 474.94, 398.39, 306.82)),
    ],
    "VI": [
        Scenario("MP-GasLim", (314.96, 564.95, 951.66, 394.68, 466.44), gas_kw=1000),
        Scenario("MP-TBPos", (401.61, 416.41, 872.68, 396.37, 451.02), turbine_kw=2000, turbine_buses=("6", "13")),
        Scenario("MP-RtCap", (863.39, 9.77, 916.74, 393.79, 439.94), feeder_kw=6000),
    ],
}


def _thousandths(column: str) -> list[float]:
    with shared_path("data/networks/li2019_profiles.csv").open() as file:
        return [float(row[column]) / 1000 for row in csv.DictReader(file)]


def _scale(column: str, nodes: list[dict[str, Any]]) -> list[float]:
    """The profile is the whole network's load in MW. Five decimals, as in the public cases."""
    nominal_kw = sum(node["load_kw"] for node in nodes)
    return [round(1e6 * value / nominal_kw, 5) for value in _thousandths(column)]


def request_of(scenario: Scenario) -> dict[str, Any]:
    """The networks and the hub are those of the public winter case."""
    request: dict[str, Any] = shared_case("advice-winter")
    power, heat, hub = request["config"]["power"], request["config"]["heat"], request["hub"]
    power_load, heat_load = LOAD_COLUMNS[scenario.season]
    price = _thousandths(f"price_{scenario.power_price}_usd_mwh")
    cap = round(CAP_OVER_PEAK_PRICE * max(price), 7)
    power.update(import_price=price, import_kw=scenario.feeder_kw, load_scale=_scale(power_load, power["buses"]))
    heat.update(load_scale=_scale(heat_load, heat["nodes"]))
    hub.update(sell_price={"min": 0, "max": cap}, buy_price={"min": price, "max": cap})
    devices = {device["name"]: device for device in hub["devices"]}
    devices["gas-grid"].update(
        import_price=_thousandths(f"gas_{scenario.gas_price}_usd_mwh"), import_kw=scenario.gas_kw
    )
    efficiency = scenario.battery_efficiency
    devices["electricity-store"].update(charge_efficiency=efficiency, discharge_efficiency=efficiency)
    turbines = [bid["orders"][0] for bid in request["bids"] if bid["participant"].startswith("turbine")]
    for turbine, bus in zip(turbines, scenario.turbine_buses, strict=True):
        turbine.update(node=bus, max_kw=scenario.turbine_kw)
    return request


def row_of(scenario: Scenario) -> list[str]:
    """Each figure is ours, from the real clearing, and then the paper's."""
    try:
        advice = advise(parse_request(request_of(scenario)))
    except CannotClear as error:
        return [scenario.name, str(error), *[""] * 7]
    power, heat, profit = advice.markets["electricity"], advice.markets["heat"], advice.verified.profit
    ours = (power.cost, advice.device_cost, power.revenue, heat.revenue, profit)
    pairs = (f"{own:.2f} / {paper:.2f}" for own, paper in zip(ours, scenario.paper_usd, strict=True))
    taker = f"{advice.market_power.price_taker_profit:.2f}" if advice.market_power else "none"
    return [scenario.name, *pairs, f"{profit / scenario.paper_usd[-1] - 1:+.1%}", f"{advice.optimality.gap:.2%}", taker]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=list(TABLES), help="only this one")
    chosen = parser.parse_args().table
    header = [
        "Scenario",
        "Power bought",
        "Gas",
        "Power sold",
        "Heat sold",
        "Profit",
        "Difference",
        "Gap",
        "Price-taker",
    ]
    for name in [chosen] if chosen else TABLES:
        print_table(f"Table {name} in USD, ours / the paper's", header, [row_of(s) for s in TABLES[name]])


if __name__ == "__main__":
    main()
