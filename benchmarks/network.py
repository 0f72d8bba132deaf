"""The network market: its cost per bus and slot as the feeder grows, and its time beside the plain model."""

import csv
from datetime import date
from typing import Any

import numpy as np

from benchmarks.harness import print_machine, print_table, shared_path, timed
from solvers.bids.synthetic import bump, clock_hours, power_price
from solvers.cases import example_case, parse_case
from solvers.clearing import clear
from solvers.horizon import day_horizon
from solvers.mechanism import Options
from solvers.network.plain import solve_plainly

DAY, ZONE, REPEATS = date(2025, 1, 15), "Europe/Berlin", 3
FEEDERS = (("li2019_feeder", 12.66, 60), ("case69", 12.66, 30), ("case141", 12.47, 15))


def table(name: str) -> list[dict[str, str]]:
    with shared_path(f"data/networks/{name}.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def feeder_case(name: str, base_kv: float, slot_minutes: int) -> dict[str, Any]:
    """A public feeder with synthetic bids: a seller and a buyer at every fourth bus, so the book grows with it."""
    horizon, rng = day_horizon(DAY, ZONE, slot_minutes), np.random.default_rng(0)
    buses = [
        {"name": row["bus"], "load_kw": float(row["p_kw"]), "load_kvar": float(row["q_kvar"])}
        for row in table(f"{name}_loads")
    ]
    lines = [
        {"from": row["from"], "to": row["to"], "r_ohm": float(row["r_ohm"]), "x_ohm": float(row["x_ohm"])}
        for row in table(f"{name}_lines")
        if row["in_service"] == "1"
    ]
    power = {"base_kv": base_kv, "slack_bus": "1", "slack_voltage_pu": 1.0, "buses": buses, "lines": lines}
    power |= {"min_voltage_pu": 0.95, "max_voltage_pu": 1.05, "import_kw": 20_000}
    power["import_price"] = power_price(horizon, rng).tolist()
    power["load_scale"] = (0.6 + 0.4 * bump(clock_hours(horizon), 19, 3)).tolist()
    bids = []
    for bus in buses[3::4]:
        at = {"carrier": "electricity", "node": bus["name"]}
        sell = {"side": "sell", "max_kw": 600, "price": rng.uniform(0.3, 0.5), "quadratic": 1e-4, "max_kvar": 50}
        buy = {"side": "buy", "max_kw": 100, "price": rng.uniform(0.2, 0.5)}
        bids.append({"participant": f"bus-{bus['name']}", "orders": [at | sell, at | buy]})
    head = {"mechanism": "network", "currency": "EUR", "horizon": horizon.document()}
    return head | {"config": {"pricing": "nodal", "power": power}, "bids": bids}


def clearing_seconds(document: dict[str, Any]) -> float:
    return min(timed(lambda: clear(parse_case(document), Options())).cpu_seconds for _ in range(REPEATS))


def feeder_row(name: str, base_kv: float, slot_minutes: int) -> tuple[float, list[object]]:
    document = feeder_case(name, base_kv, slot_minutes)
    case, seconds = parse_case(document), clearing_seconds(document)
    result, plain = clear(case), timed(lambda: solve_plainly(case, "electricity"))
    buses, slots = len(case.config.power.buses), case.horizon.slots
    bound = {slot for limit in result.details["binding"] for slot in limit["slots"]}
    gap = abs(1 + case.horizon.hours * plain.value.cost_per_hour / result.welfare)
    each = seconds / (buses * slots)
    sizes = [buses, slots, 2 * len(case.bids), len(bound)]
    return each, [*sizes, f"{plain.cpu_seconds:.2f} s", f"{gap:.0e}", f"{seconds:.2f} s", f"{each * 1e6:.0f} µs"]


def main() -> None:
    print_machine()
    rows = [feeder_row(*feeder) for feeder in FEEDERS]
    header = ["Buses", "Slots", "Orders", "Slots on a limit", "Plain optimum", "Welfare gap", "Whole clearing"]
    print_table(
        "Feeders",
        [*header, "Per bus and slot", "Ratio"],
        [[*row, f"{each / rows[0][0]:.2f}"] for each, row in rows],
    )
    times = {bidders: clearing_seconds(example_case("network", DAY, ZONE, 60, bidders)) for bidders in (10, 100, 1_000)}
    print_table("The example, 24 slots", ["Bidders", "Whole clearing"], [[n, f"{s:.2f} s"] for n, s in times.items()])


if __name__ == "__main__":
    main()
