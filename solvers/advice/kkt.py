"""The method of Li et al. (2019): each market's KKT conditions, big-M complementarity and binary expansion of prices.

The others' quadratic costs enter the KKT conditions only by their gradients, which are linear. The hub's own are
bounded from below by tangents, which keeps the upper bound on profit true. So HiGHS gets a linear integer program.
"""

import time
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from solvers.advice.hub import Proposal, hub_model
from solvers.advice.kkt_bounds import Conditions, conditions_of
from solvers.advice.kkt_slot import with_injection
from solvers.advice.request import AdviceRequest, Trade
from solvers.advice.search import NO_BID, maximise
from solvers.errors import CannotClear, invalid
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.network.linear import KW_PER_MW
from solvers.network.models import NetworkCarrier
from solvers.network.program import market_of
from solvers.numerics.solve import Infeasible

PRICE_BITS = 7
TICK_PER_MWH = 1e-3
GAP = 1e-4
SPARE_KW = 1e-3
"""Added to each quantity: where the network needs the hub, an offer that is short by a rounding would not clear."""
BEYOND_MW = 1e-3
"""Big-Ms hold this far past the hub's own limits, so that a slot in which it cannot trade has a price too."""


@dataclass(frozen=True)
class _Order:
    """One of the hub's orders over all slots. The quantity bid is the quantity cleared, which loses nothing."""

    trade: Trade
    mw: cp.Variable
    placed: cp.Variable
    price_per_mwh: Any
    money_per_hour: Any
    constraints: list[cp.Constraint]


def propose(request: AdviceRequest, options: Options) -> Proposal:
    if request.case.config.pricing != "pay_as_bid":
        raise invalid("method", "'kkt' models pay_as_bid pricing only, and config.pricing is 'nodal'")
    deadline = time.monotonic() + request.time_limit_seconds
    orders = {name: _order(trade) for name, trade in request.trades.items()}
    hub = hub_model(request, {name: KW_PER_MW * order.mw for name, order in orders.items()})
    constraints = hub.constraints + [c for order in orders.values() for c in order.constraints]
    for carrier in request.case.config.carriers:
        if placed := [order for order in orders.values() if order.trade.carrier == carrier]:
            constraints += _market(_conditions(request, carrier, [o.trade for o in placed], deadline), placed)
    profit = request.horizon.hours * sum(o.trade.sign * o.money_per_hour for o in orders.values()) - hub.cost
    found = maximise(profit, constraints, deadline - time.monotonic(), GAP)
    kw = {name: KW_PER_MW * np.asarray(order.mw.value) for name, order in orders.items()}
    stopped = f"the search stopped at its limit of {request.time_limit_seconds:g} seconds, so a better bid may exist"
    return Proposal(
        price={name: np.asarray(order.price_per_mwh.value) / KW_PER_MW for name, order in orders.items()},
        quantity_kw={name: np.where(series > SPARE_KW, series + SPARE_KW, 0.0) for name, series in kw.items()},
        profit=found.value,
        upper_bound=found.upper_bound,
        bound_covers=f"bids on a grid of {2**PRICE_BITS} prices in each slot",
        schedules=hub.site.schedules(),
        warnings=[stopped] if found.timed_out else [],
    )


def _order(trade: Trade) -> _Order:
    """Equations (19) to (23), on a grid that holds both ends of the range, a tick towards the side that wins."""
    slots = len(trade.max_kw)
    most_mw = trade.max_kw / KW_PER_MW
    span = np.maximum(KW_PER_MW * (trade.max_price - trade.min_price) - TICK_PER_MWH, 0)
    lowest = KW_PER_MW * trade.min_price if trade.side == "sell" else KW_PER_MW * trade.max_price - span
    step = span / (2**PRICE_BITS - 1)
    weights = 2.0 ** np.arange(PRICE_BITS)
    mw = cp.Variable(slots, bounds=[0, most_mw])
    placed = cp.Variable(slots, boolean=True)
    bits = cp.Variable((slots, PRICE_BITS), boolean=True)
    products = cp.Variable((slots, PRICE_BITS), nonneg=True)
    price = lowest + cp.multiply(step, bits @ weights)
    constraints = [mw <= cp.multiply(most_mw, placed)]
    for k in range(PRICE_BITS):
        constraints += [
            products[:, k] <= mw,
            products[:, k] <= cp.multiply(most_mw, bits[:, k]),
            mw - products[:, k] <= cp.multiply(most_mw, 1 - bits[:, k]),
        ]
    if trade.mean_max_price is not None:
        constraints.append(cp.sum(price) <= slots * KW_PER_MW * trade.mean_max_price)
    return _Order(trade, mw, placed, price, lowest @ mw + step @ (products @ weights), constraints)


def _conditions(
    request: AdviceRequest, carrier: NetworkCarrier, trades: list[Trade], deadline: float
) -> list[Conditions]:
    market = market_of(request.case, carrier)
    found = []
    for slot in range(request.horizon.slots):
        if time.monotonic() > deadline:
            raise CannotClear("no bid was found within the time limit; raise time_limit_seconds")
        ends_mw = [0.0, *(trade.sign * trade.max_kw[slot] / KW_PER_MW for trade in trades)]
        program = with_injection(market, slot, trades[0].node, min(ends_mw) - BEYOND_MW, max(ends_mw) + BEYOND_MW)
        prices = [KW_PER_MW * float(end[slot]) for trade in trades for end in (trade.min_price, trade.max_price)]
        conditions = conditions_of(program, (min(prices) - TICK_PER_MWH, max(prices) + TICK_PER_MWH))
        if conditions is None:
            raise Infeasible(f"{NO_BID} ({carrier}, at {request.horizon.label(slot)})")
        found.append(conditions)
    return found


def _market(slots: list[Conditions], orders: list[_Order]) -> list[cp.Constraint]:
    """Equations (16) to (18) for one carrier, with the slots' columns side by side."""

    def joined(parts: list[Floats]) -> Any:
        return sparse.block_diag(parts, format="csr") if parts[0].ndim == 2 else np.hstack(parts)

    programs = [slot.program for slot in slots]
    x = cp.Variable(sum(len(p.lower) for p in programs))
    injections = joined([np.eye(1, len(p.lower), len(p.lower) - 1) for p in programs])
    lowest, highest = np.array([slot.price_per_mwh for slot in slots]).T
    node_price = cp.Variable(len(slots), bounds=[lowest, highest])
    equalities = joined([np.vstack([slot.program.equalities, slot.always_binding]) for slot in slots])
    equal_to = joined([np.append(slot.program.equal_to, slot.always_at) for slot in slots])
    gradient = joined([p.linear for p in programs]) + cp.multiply(joined([p.curvature for p in programs]), x)
    gradient += injections.T @ node_price + equalities.T @ cp.Variable(len(equal_to))
    constraints = [equalities @ x == equal_to, injections @ x == sum(o.trade.sign * o.mw for o in orders)]
    if (most := joined([slot.most_multiplier for slot in slots])).size:
        rows = joined([slot.rows for slot in slots])
        slack = joined([slot.at_most for slot in slots]) - rows @ x
        multiplier = cp.Variable(most.size, nonneg=True)
        binds = cp.Variable(most.size, boolean=True)
        gradient += rows.T @ multiplier
        constraints += [slack >= 0, slack <= 1 - binds, multiplier <= cp.multiply(most, binds)]
    for order in orders:
        # An order is at its upper bound, so it needs only a price that beats the node's, and that by a tick.
        losing_by = order.trade.sign * (order.price_per_mwh - node_price) + TICK_PER_MWH
        constraints.append(losing_by <= cp.multiply(highest - lowest, 1 - order.placed))
    # Buying from itself gains the hub nothing, since it would have to bid more than it asks.
    return [*constraints, gradient == 0, sum(order.placed for order in orders) <= 1]
