"""Lays a dispatch out by the names of nodes, lines and pipes."""

from collections.abc import Collection
from typing import Any

import numpy as np

from solvers.horizon import Floats
from solvers.network.dispatch import Dispatch
from solvers.network.linear import KW_PER_MW

SECTIONS = {"electricity": ("power", "buses"), "heat": ("heat", "nodes")}
"""By carrier: its key in `details`, and that of its nodes."""
NO_SHADOW_PRICE = 1e-8


def series(values: Floats, decimals: int = 9) -> list[float]:
    rounded: list[float] = (values.round(decimals) + 0.0).tolist()
    return rounded


def nodal_prices(found: Dispatch) -> dict[str, list[float]]:
    network = found.market.network
    return {name: series(found.prices[:, n], 12) for n, name in enumerate(network.nodes) if network.priced[n]}


def network_state(found: Dispatch, hours: float, billed: Collection[str] = ()) -> dict[str, Any]:
    """`billed` names the nodes whose fixed load a member pays for."""
    market = found.market
    prices = nodal_prices(found)
    state = market.network.state(found.orders_mw @ market.takes.T, found.controls)
    for name, node in state[SECTIONS[market.carrier][1]].items():
        node["price"] = prices.get(name)
    unbilled_mw = market.network.load_mw * [name not in billed for name in market.network.nodes]
    state["fixed_load_value"] = float(hours * KW_PER_MW * np.sum(unbilled_mw * found.prices))
    return state


def binding_limits(found: Dispatch) -> list[dict[str, Any]]:
    """The limits that cost something, with the welfare per hour that one more unit of each would add."""
    network = found.market.network
    duals = list(zip(network.limits, found.limit_duals.T, strict=True))
    for control, reduced in zip(network.controls, found.reduced_costs.T[len(found.market.orders) :], strict=True):
        ends = ((control.lower_limit, reduced), (control.upper_limit, -reduced))
        duals += [(limit, np.where(dual > NO_SHADOW_PRICE, dual, 0)) for limit, dual in ends if limit]
    return [
        {"carrier": found.market.carrier}
        | limit.document()
        | {"slots": np.flatnonzero(binds).tolist(), "shadow_price": (dual * binds / limit.per_row_unit).tolist()}
        for limit, dual in duals
        if (binds := dual > 1e-11).any()
    ]
