"""A day with losses on a low-voltage feeder, beside pandapower's AC optimal power flow, slot by slot."""

import logging
import warnings
from datetime import date
from typing import Any

import numpy as np
import pandapower

import hubmarket
from app.series.feeder import FeederTerms
from app.series.feeder_files import import_feeder
from benchmarks.harness import in_child, print_machine, print_table, shared_path, timed
from solvers.bids.synthetic import bump, clock_hours, power_price
from solvers.horizon import Horizon, day_horizon

KERBER = "data/networks/pandapower-kerber-lv.json"
DAY = day_horizon(date(2025, 7, 15), "Europe/Berlin", 15)
BAND = {"min_voltage_pu": 0.95, "max_voltage_pu": 1.03}
SUPPLY_KW = 10_000


def imported(content: bytes, **terms: Any) -> dict[str, Any]:
    usual = {"import_price": 0.3, "import_kw": SUPPLY_KW, "export_price": 0.08, "losses": True} | BAND
    return import_feeder(content, None, FeederTerms.model_validate(usual | terms)).power


def sunny_day(power: dict[str, Any], horizon: Horizon, seed: int) -> dict[str, Any]:
    """Synthetic bids: every second load has solar of up to four times its size, and every fourth a flexible demand."""
    rng = np.random.default_rng(seed)
    hour = clock_hours(horizon)
    prices = power_price(horizon, rng)
    scale = 0.15 + 0.3 * bump(hour, 19, 3)
    power = power | {
        "import_price": prices.tolist(),
        "export_price": (prices / 2).tolist(),
        "load_scale": scale.tolist(),
    }
    bids = []
    for n, bus in enumerate([bus for bus in power["buses"] if bus["load_kw"] > 0][::2]):
        at = {"carrier": "electricity", "node": bus["name"]}
        sun_kw = (bus["load_kw"] * rng.uniform(2, 4) * bump(hour, 13, 3)).round(3)
        orders = [at | {"side": "sell", "max_kw": sun_kw.tolist(), "price": rng.uniform(0, 0.05)}]
        if n % 2 == 0:
            wanted_kw = (3 * bus["load_kw"] * bump(hour, rng.uniform(17, 22), 2)).round(3)
            orders.append(at | {"side": "buy", "max_kw": wanted_kw.tolist(), "price": rng.uniform(0.2, 0.6)})
        bids.append({"participant": f"home-{n}", "orders": orders})
    head = {"mechanism": "network", "currency": "EUR", "horizon": horizon.document()}
    return head | {"config": {"pricing": "nodal", "power": power}, "bids": bids}


def bus_indices(net: Any, case: dict[str, Any]) -> dict[str, int]:
    names = {bus["name"] for bus in case["config"]["power"]["buses"]}
    own = names <= set(net.bus.name)
    return {name if own else str(index): index for index, name in net.bus.name.items()}


def optimal_costs(net: Any, case: dict[str, Any]) -> list[float | None]:
    """Per hour, in each slot. None where pandapower does not converge."""
    power = case["config"]["power"]
    orders = [order for bid in case["bids"] for order in bid["orders"]]
    index = bus_indices(net, case)
    net.bus["min_vm_pu"] = power["min_voltage_pu"]
    net.bus["max_vm_pu"] = power["max_voltage_pu"]
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    # The shift changes nothing in a radial feeder, and keeps the solver from converging.
    net.trafo["shift_degree"] = 0.0
    net.ext_grid[["min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"]] = [0.0, SUPPLY_KW / 1_000, -10.0, 10.0]
    pandapower.create_poly_cost(net, 0, "ext_grid", 0)
    export = {"node": power["slack_bus"], "side": "buy", "price": 0}
    signs = np.array([1 if order["side"] == "sell" else -1 for order in (export, *orders)])
    for order in (export, *orders):
        made = pandapower.create_sgen(net, index[order["node"]], 0, controllable=True, min_q_mvar=0, max_q_mvar=0)
        pandapower.create_poly_cost(net, made, "sgen", 1_000 * order["price"])
    costs: list[float | None] = []
    for slot, scale in enumerate(power["load_scale"]):
        net.load["scaling"] = scale
        ends_mw = signs * np.array([SUPPLY_KW, *(order["max_kw"][slot] for order in orders)]) / 1_000
        net.sgen["min_p_mw"] = np.minimum(ends_mw, 0)
        net.sgen["max_p_mw"] = np.maximum(ends_mw, 0)
        net.poly_cost.loc[[0, 1], "cp1_eur_per_mw"] = [
            1_000 * power[f"{way}_price"][slot] for way in ("import", "export")
        ]
        try:
            pandapower.runopp(net, numba=False, init="flat")
            costs.append(float(net.res_cost))
        except pandapower.OPFNotConverged:
            costs.append(None)
    return costs


def costs_of(case: dict[str, Any], result: Any) -> list[float]:
    power = case["config"]["power"]
    state = result.details["power"]
    costs = np.multiply(state["import_kw"], power["import_price"]) - np.multiply(
        state["export_kw"], power["export_price"]
    )
    for bid in case["bids"]:
        for order, own in zip(bid["orders"], result.participants[bid["participant"]].extra["orders"], strict=True):
            costs += (1 if order["side"] == "sell" else -1) * order["price"] * np.array(own["cleared_kw"])
    return list(costs)


def repeated(power: dict[str, Any], times: int) -> dict[str, Any]:
    """Copies of the feeder, each with its transformer, on one medium-voltage line."""
    slack = {"name": "supply", "load_kw": 0}
    whole: dict[str, Any] = {"slack_bus": "supply", "buses": [slack], "lines": [], "transformers": []}
    before = "supply"
    for n in range(times):
        whole["buses"] += [bus | {"name": f"{n} {bus['name']}"} for bus in power["buses"]]
        for part in ("lines", "transformers"):
            whole[part] += [link | {end: f"{n} {link[end]}" for end in ("from", "to")} for link in power[part]]
        whole["lines"].append({"from": before, "to": f"{n} {power['slack_bus']}", "r_ohm": 0.08, "x_ohm": 0.05})
        before = f"{n} {power['slack_bus']}"
    return power | whole


def clearing_row(times: int) -> list[Any]:
    power = imported(shared_path(KERBER).read_bytes())
    case = sunny_day(power if times == 1 else repeated(power, times), DAY, 0)
    hubmarket.clear(sunny_day(power, day_horizon(DAY.start.date(), "UTC", 60), 0))
    run = timed(lambda: hubmarket.clear(case))
    bound = {slot for limit in run.value.details["binding"] for slot in limit["slots"]}
    orders = sum(len(bid["orders"]) for bid in case["bids"])
    return [len(case["config"]["power"]["buses"]), orders, len(bound), run.cpu_seconds]


def main() -> None:
    print_machine()
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    rows = [in_child(clearing_row, times) for times in (1, 10)]
    header = ["Buses", "Orders", "Slots on a limit", "Whole clearing", "Peak memory"]
    print_table("96 slots with losses", header, [[*row[:3], f"{row[3]:.1f} s", f"{mb:.0f} MB"] for row, mb in rows])
    case = sunny_day(imported(shared_path(KERBER).read_bytes()), DAY, 0)
    net = pandapower.from_json(str(shared_path(KERBER)))
    baseline = timed(lambda: optimal_costs(net, case))
    pairs = zip(costs_of(case, hubmarket.clear(case)), baseline.value, strict=True)
    ours, theirs = np.array([pair for pair in pairs if pair[1] is not None]).T
    row = [
        f"{baseline.cpu_seconds:.0f} s",
        f"{baseline.cpu_seconds / rows[0][0][3]:.0f}",
        f"{len(ours)} of {DAY.slots}",
    ]
    row += [f"{(ours.sum() - theirs.sum()) / abs(theirs.sum()):+.4%}", f"{np.abs(ours / theirs - 1).max():.4%}"]
    print_table("Beside pandapower", ["Its time", "Times ours", "Converged", "Our cost, in all", "Worst slot"], [row])


if __name__ == "__main__":
    main()
