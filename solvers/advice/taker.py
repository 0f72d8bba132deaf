"""What the hub would earn as a price-taker: one that never holds back a kWh to move a price.

It trades until the market's price at its node meets its own marginal cost, and is paid that price: the competitive
outcome. Its limits on prices and quantities hold as they do for the advised bid.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.advice.choices import Choices, Pick, by_slot, choices_for, income, within_budget
from solvers.advice.hub import HubModel, Schedules, convex_hub_model, hub_model, stores
from solvers.advice.pieces import MARGIN_KW, NOISE_KW, Piece, signed_limits
from solvers.advice.request import AdviceRequest
from solvers.advice.search import maximise
from solvers.devices.dispatch import LEAST_FLOW_KW
from solvers.mechanism import Options
from solvers.numerics.solve import solve

STEPS = 4
"""Into which a sloping piece is cut, only to decide when the stores charge."""


def price_taker_profit(request: AdviceRequest, options: Options) -> float:
    choices = choices_for(request, options)
    options.progress("bidding as a price-taker", 0, 1)
    hub, picks = _compete(request, choices, None, options)
    schedules = hub.site.schedules()
    both_kw = (np.minimum(schedules[s.name]["charge_kw"], schedules[s.name]["discharge_kw"]) for s in stores(request))
    if any(kw.max() > LEAST_FLOW_KW for kw in both_kw):
        hub, picks = _compete(request, choices, _store_directions(request, choices), options)
    return income(request, within_budget(request, picks)) - float(hub.cost.value)


def _fills(request: AdviceRequest, pieces: Sequence[Piece]) -> tuple[Any, dict[str, Any]]:
    """Prices fall from piece to piece, so the pieces fill in order with no integer to make them."""
    slots = request.horizon.slots
    least_kw = {name: np.zeros(slots) for name in request.trades}
    for piece in pieces:
        if piece.needed:
            least_kw[piece.trade][piece.slot] = piece.low_kw
    fill = cp.Variable(len(pieces), bounds=[0, np.array([piece.high_kw - piece.low_kw for piece in pieces])])
    return fill, {name: least_kw[name] + by_slot(pieces, [name], slots) @ fill for name in request.trades}


def _store_directions(request: AdviceRequest, choices: Choices) -> Schedules:
    steps = [
        replace(piece.part(low_kw, high_kw), needed=piece.needed and low_kw == piece.low_kw)
        for piece in _or_nothing(request, choices)
        for low_kw, high_kw in pairwise(np.linspace(piece.low_kw, piece.high_kw, 1 + (STEPS if piece.slope else 1)))
    ]
    fill, traded_kw = _fills(request, steps)
    hub = hub_model(request, traded_kw)
    worth = request.horizon.hours * np.array([(step.low_price + step.high_price) / 2 for step in steps]) @ fill
    maximise(worth - hub.cost, hub.constraints, request.time_limit_seconds, 1e-3)
    return hub.site.schedules()


def _or_nothing(request: AdviceRequest, choices: Choices) -> list[Piece]:
    return choices.pieces or [Piece(next(iter(request.trades)), 0, 0.0, 0.0, 0.0, 0.0)]


def _compete(
    request: AdviceRequest, choices: Choices, like: Schedules | None, options: Options
) -> tuple[HubModel, list[Pick]]:
    pieces = _or_nothing(request, choices)
    horizon = request.horizon
    fill, filled_kw = _fills(request, pieces)
    traded_kw = {name: cp.Variable(horizon.slots) for name in request.trades}
    links = {name: traded_kw[name] == filled_kw[name] for name in request.trades}
    hub = convex_hub_model(request, traded_kw, like)
    first, slope = np.array([(piece.low_price, max(piece.slope, 0.0)) for piece in pieces]).T
    worth = horizon.hours * (first @ fill - slope / 2 @ cp.square(fill))
    problem = cp.Problem(cp.Minimize(hub.cost - worth), [*hub.constraints, *links.values()])
    solve(problem, options.solver_seconds, interior=True)

    reached: dict[tuple[str, int], Piece] = {}
    for piece in pieces:
        if piece.needed or traded_kw[piece.trade][piece.slot].value > piece.low_kw + NOISE_KW:
            reached[piece.trade, piece.slot] = piece
    picks = []
    for (name, slot), piece in reached.items():
        trade = request.trades[name]
        kw = float(traded_kw[name][slot].value)
        price = piece.price(min(kw, piece.high_kw))
        if kw < trade.max_kw[slot] - 2 * MARGIN_KW:
            # Where the market's price jumps, it is the hub's own marginal cost that settles it.
            marginal_cost = -float(links[name].dual_value[slot]) / horizon.hours
            price = min(price, max(marginal_cost, signed_limits(trade, slot)[0]))
        picks.append(Pick(piece, kw, price))
    return hub, picks
