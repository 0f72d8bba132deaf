"""A network market's result in words."""

import math

from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.explain.display import Account, Display, Figure, Orders, amount
from solvers.explain.figures import listed
from solvers.network.charts import pictures
from solvers.network.models import NetworkBid, NetworkConfig
from solvers.result import Entry, Result

RULES = {
    "pay_as_bid": "Each order is settled at its own prices.",
    "nodal": "Each order is settled at the price of its node, which includes the network's limits and losses.",
}
EXPLAINED = {
    "pay_as_bid": "You pay your own price for what you bought, and are paid your own price for what you sold.",
    "nodal": "You pay the price at your node for what you bought, and are paid it for what you sold. That price is "
    "what one more kWh would cost there, so it differs between nodes where the network is at a limit or loses energy.",
}
LOADS = " The fixed load that the operator has put in your name is billed at the price of its node."
LIMITS = {
    "limit_kw": "power limit",
    "import_kw": "import limit",
    "export_kw": "export limit",
    "limit_a": "current limit",
    "rating_kva": "transformer's rating",
    "no_export": "no export",
    "min_voltage_pu": "lowest voltage",
    "max_voltage_pu": "highest voltage",
    "min_supply_c": "lowest supply temperature",
    "max_supply_c": "highest supply temperature",
    "min_return_c": "lowest return temperature",
    "max_return_c": "highest return temperature",
}


def account(config: NetworkConfig, result: Result, entry: Entry, bid: NetworkBid) -> Account:
    horizon = result.horizon
    outcomes = entry.extra["orders"]

    loads = entry.extra.get("loads", [])

    def row(n: int) -> list[float | str | None]:
        if n >= len(outcomes):
            load = loads[n - len(outcomes)]
            return ["Fixed load", load["node"], None, horizon.hours * math.fsum(load["load_kw"])]
        order = bid.orders[n]
        kwh = [horizon.hours * math.fsum(horizon.array(kw)) for kw in (order.max_kw, outcomes[n]["cleared_kw"])]
        return [f"{order.side.capitalize()} {order.carrier}", order.node, *kwh]

    columns = [("Order", None), ("Node", None), ("Ordered (kWh)", 1), ("Traded (kWh)", 1)]
    nodes = {(found["carrier"], found["node"]): found["nodal_price"] for found in outcomes if "nodal_price" in found}
    nodes |= {("electricity", load["node"]): load["nodal_price"] for load in loads}
    traces = [Trace(f"{c.capitalize()} at {node}", price, colour=c) for (c, node), price in nodes.items()]
    prices = Chart("Prices at your nodes", horizon, Axis("", f"{result.currency}/kWh"), traces)
    explanation = EXPLAINED[config.pricing] + (LOADS if loads else "")
    return Account(explanation, (), drawable([prices]), Orders(columns, len(outcomes) + len(loads), row))


def figures(result: Result) -> list[Figure]:
    details = result.details
    found = []
    if networks := [details[section] for section in ("power", "heat") if section in details]:
        worth = math.fsum(network["fixed_load_value"] for network in networks)
        found.append(amount("Fixed loads at nodal prices, which this market does not bill", worth, result.currency))
    for key, label in (("export_kw", "Electricity exported"), ("loss_kw", "Electricity lost in the feeder")):
        if kw := details.get("power", {}).get(key):
            found.append(Figure(label, result.horizon.hours * math.fsum(kw), "kWh", 1))
    if "heat" in details:
        lost_kwh = result.horizon.hours * math.fsum(details["heat"]["loss_kw"])
        found.append(Figure("Heat lost in the pipes", lost_kwh, "kWh", 1))
    if "binding" in details:
        limits = (f"{LIMITS.get(limit['limit'], limit['limit'])} at {limit['name']}" for limit in details["binding"])
        found.append(Figure("Limits that were reached", listed(list(dict.fromkeys(limits))) or "None"))
    return found


DISPLAY = Display(
    load_note="The feeder's fixed load, and what it imports once the orders are cleared.",
    price_note="The mean that is paid for the energy supplied.",
    account=account,
    pictures=pictures,
    figures=figures,
    rules=RULES,
    welfare_note="Fixed loads cost money and state no worth, so its welfare is often below 0.",
)
