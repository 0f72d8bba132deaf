"""Proves a result's dispatch the best, without a solver: its published shadow prices meet the KKT conditions.

With losses the market is not convex, and the same conditions prove only that no small change gains anything.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solvers.horizon import Floats
from solvers.network.ac.checks import at_stated_point
from solvers.network.ac.slot import ac_market
from solvers.network.active_set import row_sizes
from solvers.network.details import SECTIONS
from solvers.network.dispatch import Dispatch
from solvers.network.linear import KW_PER_MW, Control
from solvers.network.models import NetworkCarrier, NetworkCase
from solvers.network.physics import largest, read
from solvers.network.program import market_of

AT_LIMIT = 1e-7
PRICE_SHARE = 1e-8
AC_PRICE_SHARE = 1e-6


def optimality_gaps(
    case: NetworkCase, carrier: NetworkCarrier, details: Mapping[str, Any], cleared_kw: Sequence[Floats]
) -> tuple[float, float]:
    """Per kWh: how far prices are from what the binding limits imply, and the most that any change would gain."""
    market = market_of(case, carrier)
    horizon = case.horizon
    (section, nodes_key) = SECTIONS[carrier]
    power = case.config.power
    ac = ac_market(market, power, horizon) if carrier == "electricity" and power and power.losses else None
    network = market.network
    limits = ac.circuit.limits if ac else network.limits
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
        values = (
            state["buses"][control.node]["support_kvar"] if control.kind == "reactive" else state[f"{control.kind}_kw"]
        )
        return read(values, horizon) / KW_PER_MW

    limit_duals = np.zeros((horizon.slots, len(limits)))
    for n, limit in enumerate(limits):
        limit_duals[:, n] = limit.per_row_unit * shadow.pop((limit.field, limit.place, limit.name, limit.reverse), 0)
    x = np.column_stack([*(kw / KW_PER_MW for kw in cleared_kw), *map(setting, network.controls)])
    balance_duals = KW_PER_MW * np.column_stack([prices[node] for node in network.balance_nodes])
    found: Dispatch
    if ac and power:
        found, room, sizes = at_stated_point(ac, power, x, np.hstack([balance_duals, limit_duals]))
    else:
        found = Dispatch(market, x, balance_duals, limit_duals)
        room = network.within.bound - x @ market.inequalities.T
        sizes = row_sizes(network.within.per_node)

    reduced = found.reduced_costs
    misstated = [prices[network.nodes[n]] - found.prices[:, n] for n in priced]
    for control, cost in zip(network.controls, reduced.T[len(market.orders) :], strict=True):
        for end, dual in ((control.lower_limit, cost), (control.upper_limit, -cost)):
            if end:
                stated = end.per_row_unit * shadow.pop((end.field, end.place, end.name, False), 0)
                misstated.append((stated - np.maximum(dual, 0)) / KW_PER_MW)
    slack = room > AT_LIMIT * np.maximum(sizes, 1)
    gains = [
        np.minimum(reduced, 0) * (x < market.upper - AT_LIMIT),
        np.maximum(reduced, 0) * (x > market.lower + AT_LIMIT),
        np.where(slack, limit_duals, np.minimum(limit_duals, 0)) * sizes,
    ]
    rounding = (AC_PRICE_SHARE if ac else PRICE_SHARE) * largest(prices.values())
    return largest([*misstated, *shadow.values()]) - rounding, largest(gains) / KW_PER_MW - rounding
