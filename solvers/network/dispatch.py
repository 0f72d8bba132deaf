"""Clears one carrier's market in every slot."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.network.diagnosis import explain
from solvers.network.linear import KW_PER_MW
from solvers.network.models import NetworkCarrier, NetworkCase
from solvers.network.plain import solve_plainly
from solvers.network.program import Market, market_of
from solvers.network.slots import clear_slot
from solvers.numerics.solve import Infeasible

OVERSTATED_RISE = ". Without losses a rise in voltage is overstated, so it may clear with losses: true"


@dataclass(frozen=True)
class Dispatch:
    """Every array has one row for each slot, in the units of the market's program."""

    market: Market
    columns: Floats
    balance_duals: Floats
    limit_duals: Floats

    @property
    def orders_mw(self) -> Floats:
        return self.columns[:, : len(self.market.orders)]

    @property
    def controls(self) -> Floats:
        return self.columns[:, len(self.market.orders) :]

    @cached_property
    def prices(self) -> Floats:
        """Per kWh, at each node."""
        network = self.market.network
        return (self.balance_duals @ network.balances.per_node + self.limit_duals @ network.within.per_node) / KW_PER_MW

    @cached_property
    def reduced_costs(self) -> Floats:
        market = self.market
        pull = self.balance_duals @ market.equalities + self.limit_duals @ market.inequalities
        return market.linear + market.curvature * self.columns + pull

    @property
    def cost_per_hour(self) -> float:
        """Summed over the slots."""
        return float(np.sum((self.market.linear + self.market.curvature * self.columns / 2) * self.columns))


def dispatch(case: NetworkCase, carrier: NetworkCarrier, options: Options) -> Dispatch:
    market = market_of(case, carrier)
    slots = case.horizon.slots
    starts = None
    if options.method == "plain":
        # One program for the whole day cannot say which slots fail; the loop below can.
        with suppress(Infeasible):
            starts = solve_plainly(case, carrier, options.solver_seconds).columns
    found = []
    failed = []
    for slot in range(slots):
        options.progress(f"clearing {carrier}", slot, slots)
        try:
            found.append(clear_slot(market, slot, options.solver_seconds, None if starts is None else starts[slot]))
        except Infeasible:
            failed.append(slot)
    if failed:
        reason = explain(market, case.horizon, failed)
        raise Infeasible(reason + (OVERSTATED_RISE if "max_voltage_pu at bus" in reason else ""))
    if options.method == "plain" and starts is None:
        raise CannotClear(f"the plain model finds no {carrier} dispatch, but the fast one does: a limit is barely met")
    return Dispatch(
        market,
        np.array([best.x for best in found]),
        np.array([best.balance_duals for best in found]),
        np.array([best.limit_duals for best in found]),
    )
