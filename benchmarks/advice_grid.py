"""The baseline for bid advice: clear each slot at each of the paper's 128 prices, then choose among them by MILP."""

from dataclasses import dataclass
from time import process_time
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.advice.hub import hub_model
from solvers.advice.kkt_slot import Clearing, Region, with_injection
from solvers.advice.request import AdviceRequest, Trade
from solvers.advice.search import maximise
from solvers.horizon import Floats
from solvers.network.linear import KW_PER_MW
from solvers.network.models import NetworkCarrier
from solvers.network.program import market_of

PRICES = 128
FAVOUR_PER_MWH = 1e-5
"""Ties go the hub's way, as in the paper."""
GAP = 1e-4


@dataclass(frozen=True)
class GridAnswer:
    profit: float
    upper_bound: float
    sampling_cpu_seconds: float


def best_on_grid(request: AdviceRequest, with_import_price: bool = True) -> GridAnswer:
    """The even grid misses the import price, which is what most sales must beat, so by default that is tried too."""
    traded_kw: dict[str, Any] = {}
    constraints, money, started = [], cp.Constant(0.0), process_time()
    for name, trade in request.trades.items():
        prices = np.linspace(trade.min_price, trade.max_price, PRICES).T
        if with_import_price and trade.carrier == "electricity":
            rival = np.clip(request.horizon.array(request.case.config.power.import_price), prices[:, 0], prices[:, -1])
            prices = np.column_stack([prices, rival])
        least_kw, most_kw = _taken_kw(request, trade, prices)
        chosen, kw = cp.Variable(prices.shape, boolean=True), cp.Variable(prices.shape)
        constraints += [
            cp.sum(chosen, axis=1) == 1,
            kw >= cp.multiply(least_kw, chosen),
            kw <= cp.multiply(most_kw, chosen),
        ]
        if trade.mean_max_price is not None:
            total = cp.sum(cp.multiply(KW_PER_MW * prices, chosen))
            constraints.append(total <= len(prices) * KW_PER_MW * trade.mean_max_price)
        traded_kw[name] = cp.sum(kw, axis=1)
        money += trade.sign * request.horizon.hours * cp.sum(cp.multiply(prices, kw))
    sampling = process_time() - started
    hub = hub_model(request, traded_kw)
    found = maximise(money - hub.cost, constraints + hub.constraints, request.time_limit_seconds, GAP)
    return GridAnswer(found.value, found.upper_bound, sampling)


def _taken_kw(request: AdviceRequest, trade: Trade, prices: Floats) -> tuple[Floats, Floats]:
    """By slot and price: what the network needs of the order, and what the market takes if all is offered."""
    carrier: NetworkCarrier = "heat" if trade.carrier == "heat" else "electricity"
    market, (least_mw, most_mw) = market_of(request.case, carrier), np.zeros((2, *prices.shape))
    for slot, row in enumerate(prices):
        low, high = sorted((0.0, trade.sign * trade.max_kw[slot] / KW_PER_MW))
        program = with_injection(market, slot, trade.node, low, high)
        if (reach_mw := Region(program).injection_range_mw()) is None:
            continue  # The network needs the hub's opposite order here.
        clearing, (needed, possible) = Clearing(program), sorted(map(abs, reach_mw))
        favoured = KW_PER_MW * row - trade.sign * FAVOUR_PER_MWH
        least_mw[slot] = needed
        most_mw[slot] = np.clip([trade.sign * clearing.at(price, low, high)[0] for price in favoured], needed, possible)
    return KW_PER_MW * least_mw, KW_PER_MW * most_mw.round(7).clip(least_mw)
