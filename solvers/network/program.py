"""Each market in each slot as a small explicit program. Nothing links two slots, or the two markets.

    market = market_of(case, "heat")
    program = market.program(slot)

Columns are the market's orders in order of receipt (MW, from 0 up on both sides), then `market.network.controls`.
Flows, voltages and temperatures are eliminated. The cost is in currency per hour, so prices are per MWh.
Equality rows are named by `market.network.balance_nodes`, and inequality rows by `market.network.limits`.

Taking w MW more at node n adds w * network.balances.per_node[:, n] and w * network.within.per_node[:, n] to the rows'
left sides; `market.withdrawal(node)` gives both. A buy order's column is that, and a sell order's is its negative.
With the Lagrangian cost + y @ (equalities @ x - equal_to) + z @ (inequalities @ x - at_most) and z >= 0, the price at
the node is y @ the first + z @ the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvers.horizon import Floats
from solvers.network.feeder import feeder
from solvers.network.linear import KW_PER_MW, Network, Rows
from solvers.network.models import NetworkCarrier, NetworkCase, Order, Power
from solvers.network.pipes import heat_network


@dataclass(frozen=True)
class Program:
    """Minimise linear @ x + curvature @ x^2 / 2 within the bounds and rows. The matrices are dense."""

    linear: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    equalities: Floats
    equal_to: Floats
    inequalities: Floats
    at_most: Floats

    def cost(self, x: Floats) -> float:
        return float((self.linear + self.curvature * x / 2) @ x)

    def live_rows(self) -> list[int]:
        """The inequalities that some point within the bounds reaches. The rest can be dropped."""
        highest = np.maximum(self.inequalities, 0) @ self.upper + np.minimum(self.inequalities, 0) @ self.lower
        return [int(n) for n in np.flatnonzero(highest >= self.at_most - 1e-7)]


@dataclass(frozen=True)
class Placed:
    participant: str
    index: int
    """In the participant's `orders`."""
    order: Order


@dataclass(frozen=True)
class Market:
    """One carrier over the whole horizon. Only costs, upper bounds and right sides change from slot to slot."""

    carrier: NetworkCarrier
    network: Network
    orders: Sequence[Placed]
    takes: Floats
    """[nodes, orders]: 1 at a buy order's node, -1 at a sell order's."""
    linear: Floats
    """[slots, columns]"""
    curvature: Floats
    lower: Floats
    upper: Floats
    """[slots, columns]"""
    equalities: Floats
    inequalities: Floats

    def program(self, slot: int) -> Program:
        return Program(
            self.linear[slot],
            self.curvature,
            self.lower,
            self.upper[slot],
            self.equalities,
            self.network.balances.bound[slot],
            self.inequalities,
            self.network.within.bound[slot],
        )

    def withdrawal(self, node: str) -> tuple[Floats, Floats]:
        """The column, in the equalities and the inequalities, of one MW taken at a node."""
        n = self.network.nodes.index(node)
        return self.network.balances.per_node[:, n], self.network.within.per_node[:, n]


def market_of(case: NetworkCase, carrier: NetworkCarrier) -> Market:
    """For one of `case.config.carriers`."""
    config = case.config.network(carrier)
    horizon = case.horizon
    if config is None:
        raise ValueError(f"the case has no {carrier} network")
    placed = [
        Placed(name, n, order)
        for name, bid in case.bids.items()
        for n, order in enumerate(bid.orders)
        if order.carrier == carrier
    ]
    orders = [p.order for p in placed]
    network = feeder(config, horizon, orders) if isinstance(config, Power) else heat_network(config, horizon)
    index = {name: n for n, name in enumerate(network.nodes)}
    at = np.array([index[order.node] for order in orders], dtype=np.intp)
    signs = np.array([order.sign for order in orders], dtype=np.float64)
    takes = np.zeros((len(index), len(orders)))
    takes[at, np.arange(len(orders))] = signs

    def columns(rows: Rows) -> Floats:
        return np.hstack([rows.per_node[:, at] * signs, rows.per_control])

    prices = [-order.sign * KW_PER_MW * horizon.array(order.price) for order in orders]
    most = [horizon.array(order.max_kw) / KW_PER_MW for order in orders]
    return Market(
        carrier=carrier,
        network=network,
        orders=placed,
        takes=takes,
        linear=np.column_stack([*prices, network.control_cost]),
        curvature=np.array([2 * KW_PER_MW**2 * order.quadratic for order in orders] + [0.0] * len(network.controls)),
        lower=np.array([0.0] * len(orders) + [control.lower for control in network.controls]),
        upper=np.column_stack([*most, *(horizon.array(control.upper) for control in network.controls)]),
        equalities=columns(network.balances),
        inequalities=columns(network.within),
    )
