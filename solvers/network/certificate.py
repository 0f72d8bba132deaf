"""Proves a result's dispatch the best, without a solver: its published shadow prices meet the KKT conditions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers.horizon import Floats
from solvers.network.active_set import row_sizes
from solvers.network.details import SECTIONS
from solvers.network.dispatch import Dispatch
from solvers.network.linear import KW_PER_MW, Control
from solvers.network.models import NetworkCarrier, NetworkCase
from solvers.network.physics import largest, read
from solvers.network.program import market_of

AT_LIMIT = 1e-7
PRICE_SHARE = 1e-8


def optimality_gaps(
    case: NetworkCase, carrier: NetworkCarrier, details: Mapping[str, Any], cleared_kw: Sequence[Floats]
) -> tuple[float, float]:
    """Per kWh: how far prices are from what the binding limits imply, and the most that any change would gain."""
    market = market_of(case, carrier)
    horizon = case.horizon
    (section, nodes_key) = SECTIONS[carrier]
    network = market.network
    state = details[section]
    priced = [n for n, has_price in enumerate(network.priced) if has_price]
    prices = {network.nodes[n]: read(state[nodes_key][network.nodes[n]]["price"], horizon) for n in priced}
    shadow = {
        (limit["limit"], limit["place"], limit["name"], limit["reverse"]): read(limit["shadow_price"], horizon)
        for limit in details["binding"]
        if limit["carrier"] == carrier
    }

    def setting(control: Control) -> Floats:
        if control.kind == "outlet":
            return read(state["nodes"][control.node]["outlet_c"], horizon)
        values = state["import_kw"] if control.kind == "import" else state["buses"][control.node]["support_kvar"]
        return read(values, horizon) / KW_PER_MW

    limit_duals = np.zeros((horizon.slots, len(network.limits)))
    for n, limit in enumerate(network.limits):
        limit_duals[:, n] = limit.per_row_unit * shadow.pop((limit.field, limit.place, limit.name, limit.reverse), 0)
    x = np.column_stack([*(kw / KW_PER_MW for kw in cleared_kw), *map(setting, network.controls)])
    balance_duals = KW_PER_MW * np.column_stack([prices[node] for node in network.balance_nodes])
    found = Dispatch(market, x, balance_duals, limit_duals)

    reduced = found.reduced_costs
    sizes = row_sizes(network.within.per_node)
    misstated = [prices[network.nodes[n]] - found.prices[:, n] for n in priced]
    for control, cost in zip(network.controls, reduced.T[len(market.orders) :], strict=True):
        for end, dual in ((control.lower_limit, cost), (control.upper_limit, -cost)):
            if end:
                stated = end.per_row_unit * shadow.pop((end.field, end.place, end.name, False), 0)
                misstated.append((stated - np.maximum(dual, 0)) / KW_PER_MW)
    slack = network.within.bound - x @ market.inequalities.T > AT_LIMIT * np.maximum(sizes, 1)
    gains = [
        np.minimum(reduced, 0) * (x < market.upper - AT_LIMIT),
        np.maximum(reduced, 0) * (x > market.lower + AT_LIMIT),
        np.where(slack, limit_duals, np.minimum(limit_duals, 0)) * sizes,
    ]
    rounding = PRICE_SHARE * largest(prices.values())
    return largest([*misstated, *shadow.values()]) - rounding, largest(gains) / KW_PER_MW - rounding
