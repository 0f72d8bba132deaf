"""Tries a bid in the real market, and schedules the hub for what the market then awards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.advice.hub import Proposal, Schedules, convex_hub_model, hub_model, stores
from solvers.advice.request import AdviceRequest
from solvers.advice.search import maximise
from solvers.cases import parse_bid
from solvers.clearing import clear
from solvers.devices.audit import audit_site
from solvers.devices.dispatch import one_way
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.network.mechanism import MECHANISM
from solvers.numerics.solve import Infeasible, solve
from solvers.result import Result

DELIVERY_TOLERANCE_KW = 0.02
"""How far a schedule may be from an award, which carries the rounding of the market's solver."""


@dataclass(frozen=True)
class Trial:
    result: Result
    traded_kw: dict[str, Floats]
    money: dict[str, float]
    """By trade: paid to the hub for a sale, and by it for a purchase."""
    schedules: Schedules
    device_cost: float
    own_use_value: float
    imbalance_kw: float
    profit: float


def bid_document(request: AdviceRequest, proposal: Proposal) -> dict[str, Any]:
    orders = [
        {
            "carrier": trade.carrier,
            "node": trade.node,
            "side": trade.side,
            "max_kw": (np.clip(np.round(proposal.quantity_kw[name], 6), 0, trade.max_kw) + 0.0).tolist(),
            "price": (np.clip(np.round(proposal.price[name], 12), trade.min_price, trade.max_price) + 0.0).tolist(),
        }
        for name, trade in request.trades.items()
    ]
    return {"orders": orders}


def clear_with(request: AdviceRequest, bid: dict[str, Any], options: Options) -> Result:
    """The bid comes last, so it wins no tie by its place."""
    case = request.case
    bids = {**case.bids, request.hub.participant: parse_bid(MECHANISM, case, bid)}
    return clear(replace(case, bids=bids, memo={}), Options(solver_seconds=options.solver_seconds))


def try_bid(request: AdviceRequest, bid: dict[str, Any], like: Schedules | None, options: Options) -> Trial:
    """Raises Infeasible if the hub cannot deliver its award."""
    name = request.hub.participant
    horizon = request.horizon
    result = clear_with(request, bid, options)
    awards = result.participants[name].extra["orders"]
    traded_kw = {}
    money = {}
    for key, order, award in zip(request.trades, bid["orders"], awards, strict=True):
        traded_kw[key] = np.array(award["cleared_kw"])
        money[key] = horizon.hours * float(traded_kw[key] @ award.get("nodal_price", order["price"]))
    schedules = _deliver(request, traded_kw, like, options.solver_seconds)
    audit = audit_site(request.hub.devices, schedules, horizon)
    left_kw = dict(audit.supply_kw)
    for key, trade in request.trades.items():
        left_kw[trade.carrier] = left_kw.get(trade.carrier, 0.0) - trade.sign * traded_kw[key]
    imbalance_kw = max(float(np.abs(kw).max()) for kw in left_kw.values())
    profit = -float(result.participants[name].payment) - audit.cost + audit.utility
    return Trial(result, traded_kw, money, schedules, audit.cost, audit.utility, imbalance_kw, profit)


def _deliver(
    request: AdviceRequest, traded_kw: Mapping[str, Floats], like: Schedules | None, seconds: float
) -> Schedules:
    if like is not None:
        try:
            return _schedule(request, traded_kw, like, seconds)
        except Infeasible:
            pass  # The award is not the plan's, so the stores may have to flow at other times.
    try:
        if stores(request):
            model = hub_model(request, _within(request, traded_kw, DELIVERY_TOLERANCE_KW / 4))
            maximise(-model.cost, model.constraints, request.time_limit_seconds, 1e-6)
            like = model.site.schedules()
        return _schedule(request, traded_kw, like, seconds)
    except Infeasible:
        raise Infeasible("the hub cannot deliver what the market awards to this bid") from None


def _schedule(
    request: AdviceRequest, traded_kw: Mapping[str, Floats], like: Schedules | None, seconds: float
) -> Schedules:
    """The cheapest schedule, with no more leeway than it takes."""
    for leeway_kw in (1e-6, 1e-3, DELIVERY_TOLERANCE_KW / 2):
        model = convex_hub_model(request, _within(request, traded_kw, leeway_kw), like)
        # Even where the costs are squares, it is the simplex method that tells a near miss from a hit.
        try:
            problem = cp.Problem(cp.Minimize(model.cost), model.constraints)
            if not problem.is_lp():
                solve(cp.Problem(cp.Minimize(0), model.constraints), seconds)
            solve(problem, seconds)
        except Infeasible:
            continue
        return one_way(request.hub.devices, model.site.schedules())
    raise Infeasible("no schedule meets every limit")


def _within(request: AdviceRequest, traded_kw: Mapping[str, Floats], leeway_kw: float) -> dict[str, cp.Variable]:
    slots = request.horizon.slots
    return {
        key: cp.Variable(slots, bounds=[np.maximum(kw - leeway_kw, 0), kw + leeway_kw]) for key, kw in traded_kw.items()
    }
