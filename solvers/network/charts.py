"""Pictures of a network market."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from solvers.explain.charts import Axis, Chart, Trace, drawable, slot_names
from solvers.explain.display import Pictures, choose, choose_slot
from solvers.horizon import Horizon
from solvers.mechanism import Terms
from solvers.network import topology
from solvers.network.details import SECTIONS
from solvers.network.feeder_drawing import COLOURS, draw_feeder
from solvers.network.models import Heat, NetworkBid, NetworkConfig, Power
from solvers.result import Result


def bid_charts(terms: Terms[NetworkConfig], bid: NetworkBid) -> list[Chart]:
    return order_charts(bid, terms.horizon, terms.currency)


def order_charts(bid: NetworkBid, horizon: Horizon, currency: str) -> list[Chart]:
    named = [(f"{n}. {o.side.capitalize()} {o.carrier} at {o.node}", o) for n, o in enumerate(bid.orders, 1)]
    limits = [Trace(name, o.max_kw, colour=o.carrier, dashed=o.side == "sell") for name, o in named]
    prices = [Trace(name, o.price, colour=o.carrier, dashed=o.side == "sell") for name, o in named]
    return drawable(
        [
            Chart("Power in the bid", horizon, Axis("", "kW"), limits, "The most that each order trades."),
            Chart("Prices in the bid", horizon, Axis("", f"{currency}/kWh"), prices, "For the first kWh of a slot."),
        ]
    )


def pictures(config: NetworkConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    details = result.details
    horizon = result.horizon
    if config.power:
        voltages_pu = np.array([bus["voltage_pu"] for bus in details["power"]["buses"].values()])
        choice = choose_slot(chosen, horizon, (-voltages_pu.min(axis=0)).tolist())
    else:
        choice = choose_slot(chosen, horizon, details["heat"]["loss_kw"])
    slot = int(choice.value)
    charts = []
    when = slot_names(horizon)[slot]
    choices = [choice]
    trees = []
    if config.power:
        choices.append(colour := choose(chosen, "colour", COLOURS, "voltage"))
        trees.append(draw_feeder(config.power, result, slot, colour.value))
        charts.append(_voltages(config.power, details["power"]["buses"], slot, when))
    if config.heat:
        charts.append(_temperatures(config.heat, details["heat"]["nodes"], slot, when))
    for carrier in config.carriers:
        section, key = SECTIONS[carrier]
        priced = {name: node["price"][slot] for name, node in details[section][key].items() if node["price"]}
        trace = Trace(carrier.capitalize(), list(priced.values()), list(priced), "bar", carrier)
        title = f"Nodal prices of {carrier}: {when}"
        unit = Axis("", f"{result.currency}/kWh")
        charts.append(Chart(title, Axis("Node", kind="name"), unit, [trace], "What one more kWh costs at each node."))
    if power := config.power:
        band = [
            Trace("Highest bus", voltages_pu.max(axis=0), colour="main"),
            Trace("Lowest bus", voltages_pu.min(axis=0), colour="electricity"),
            Trace("Upper limit", power.max_voltage_pu, colour="muted", dashed=True),
            Trace("Lower limit", power.min_voltage_pu, colour="muted", dashed=True),
        ]
        charts.append(Chart("Voltage through the day", horizon, Axis("", "p.u.", from_zero=False), band))
    return Pictures(drawable(charts), choices, trees)


def _voltages(power: Power, buses: Mapping[str, Any], slot: int, when: str) -> Chart:
    names = _branch_by_branch(power)
    traces = [
        Trace("Voltage", [buses[name]["voltage_pu"][slot] for name in names], names, "points", "electricity"),
        *_limits("limit", power.min_voltage_pu, power.max_voltage_pu, names),
    ]
    note = "From the substation outwards, one branch after another."
    return Chart(f"Voltages: {when}", Axis("Bus", kind="name"), Axis("", "p.u.", from_zero=False), traces, note)


def _temperatures(heat: Heat, nodes: Mapping[str, Any], slot: int, when: str) -> Chart:
    names = topology.downstream(heat.names, heat.links)
    traces = [
        Trace("Supply", [nodes[name]["supply_c"][slot] for name in names], names, "points", "heat"),
        Trace("Return", [nodes[name]["return_c"][slot] for name in names], names, "points", "main"),
        *_limits("supply limit", heat.min_supply_c, heat.max_supply_c, names),
        *_limits("return limit", heat.min_return_c, heat.max_return_c, names),
    ]
    note = "In the direction in which the supply water flows."
    return Chart(f"Temperatures: {when}", Axis("Node", kind="name"), Axis("", "°C", from_zero=False), traces, note)


def _limits(what: str, least: float, most: float, names: list[str]) -> list[Trace]:
    ends = (("Upper", most), ("Lower", least))
    return [Trace(f"{end} {what}", limit, names, "line", "muted", dashed=True) for end, limit in ends]


def _branch_by_branch(power: Power) -> list[str]:
    neighbours = defaultdict(list)
    for start, end in power.links:
        neighbours[start].append(end)
        neighbours[end].append(start)
    reached: dict[str, None] = {}
    waiting = [power.slack_bus]
    while waiting:
        reached[bus := waiting.pop()] = None
        waiting += (name for name in reversed(neighbours[bus]) if name not in reached)
    return list(reached)
