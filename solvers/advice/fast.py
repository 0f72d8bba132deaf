"""The fast method: one small integer program over the pieces of the markets' exact curves.

The program overstates income a little, so its bound is a true one. Each answer is then valued exactly, and the program
is made exact at that answer, until the two agree.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from solvers.advice.choices import (
    Choices,
    Pick,
    bid_series,
    by_slot,
    choices_for,
    income,
    price_budget,
    within_budget,
)
from solvers.advice.hub import Proposal, Schedules, hub_model
from solvers.advice.pieces import Piece, signed_limits
from solvers.advice.request import AdviceRequest
from solvers.advice.search import maximise
from solvers.devices.audit import audit_site
from solvers.errors import CannotClear
from solvers.mechanism import Options

GAP = 1e-3
MOST_ROUNDS = 12
TANGENT_ERROR = 2e-5
"""As a share of a piece's income."""
MOST_TANGENTS = 12
LEAST_KW = 1e-6
BOUND_COVERS = "every bid of one order per market and slot that wins by at least a tick"


@dataclass(frozen=True)
class Plan:
    picks: list[Pick]
    schedules: Schedules
    profit: float


@dataclass(frozen=True)
class Program:
    income: Any
    constraints: list[cp.Constraint]
    traded_kw: dict[str, Any]
    kw: Any
    taken: Any


def propose(request: AdviceRequest, options: Options) -> Proposal:
    choices = choices_for(request, options)
    deadline = time.monotonic() + request.time_limit_seconds
    plans: list[Plan] = []
    bound = float("inf")
    for done in range(MOST_ROUNDS):
        options.progress("searching for the best bid", done, MOST_ROUNDS)
        program = market_program(request, choices)
        hub = hub_model(request, program.traded_kw, [plan.schedules for plan in plans])
        seconds = min(deadline - time.monotonic(), options.solver_seconds)
        try:
            found = maximise(program.income - hub.cost, program.constraints + hub.constraints, seconds, GAP / 2)
        except CannotClear:
            if plans and time.monotonic() >= deadline:
                break
            raise
        bound = min(bound, found.upper_bound)
        plans.append(_valued(request, _picks(choices.pieces, program), hub.site.schedules()))
        profit = max(plan.profit for plan in plans)
        if bound - profit <= max(GAP * abs(profit), 1e-4) or found.timed_out or time.monotonic() >= deadline:
            break
        choices = replace(choices, pieces=_split(choices.pieces, plans[-1].picks))
    best = max(plans, key=lambda plan: plan.profit)
    prices, quantities_kw = bid_series(request, best.picks)
    return Proposal(prices, quantities_kw, best.profit, max(bound, best.profit), BOUND_COVERS, best.schedules)


def market_program(request: AdviceRequest, choices: Choices) -> Program:
    pieces = choices.pieces
    slots = request.horizon.slots
    if not pieces:
        return Program(0.0, [], {name: np.zeros(slots) for name in request.trades}, None, None)
    low_kw, high_kw = np.array([(piece.low_kw, piece.high_kw) for piece in pieces]).T
    kw = cp.Variable(len(pieces), bounds=[0, high_kw])
    taken = cp.Variable(len(pieces), boolean=True)
    constraints = [kw >= cp.multiply(low_kw, taken), kw <= cp.multiply(high_kw, taken)]
    for carrier in dict.fromkeys(trade.carrier for trade in request.trades.values()):
        names = [name for name, trade in request.trades.items() if trade.carrier == carrier]
        count = by_slot(pieces, names, slots) @ taken
        constraints += [
            count <= 1,
            count >= np.array([(carrier, t) in choices.must_trade for t in range(slots)], float),
        ]

    # On a piece, income is the parabola kw * (intercept - slope * kw), which lies under each of its tangents.
    slope, intercept = np.array([(piece.slope, piece.price(0)) for piece in pieces]).T
    at_best = cp.Variable(len(pieces))
    per_hour = cp.Variable(len(pieces))
    which, at_kw = map(np.array, zip(*((n, x) for n, p in enumerate(pieces) for x in _tangents_kw(p)), strict=True))
    rise = cp.multiply(intercept[which] - 2 * slope[which] * at_kw, kw[which])
    constraints += [at_best[which] <= rise + cp.multiply(slope[which] * at_kw**2, taken[which]), per_hour <= at_best]

    for name, trade in request.trades.items():
        own = np.array([n for n, piece in enumerate(pieces) if piece.trade == name and piece.paid_as_bid], dtype=int)
        worst = np.array([signed_limits(trade, pieces[n].slot)[0] for n in own])
        highest = {pieces[n].slot: pieces[n].low_price - low for n, low in zip(own[::-1], worst[::-1], strict=True)}
        if sum(highest.values()) <= price_budget(trade):
            continue
        # A price below the best makes income a product of two variables. Both bounds on it are exact at the best price
        # and at the lowest, and an optimum has at most one slot in between.
        above = cp.Variable(len(own), nonneg=True)
        given_up = cp.Variable(len(own), nonneg=True)
        constraints += [
            above + given_up == cp.multiply(intercept[own] - worst, taken[own]) - cp.multiply(slope[own], kw[own]),
            per_hour[own] <= at_best[own] - cp.multiply(low_kw[own], given_up),
            per_hour[own] <= cp.multiply(worst, kw[own]) + cp.multiply(high_kw[own], above),
            cp.sum(above) <= price_budget(trade),
        ]
    traded_kw = {name: by_slot(pieces, [name], slots) @ kw for name in request.trades}
    return Program(request.horizon.hours * cp.sum(per_hour), constraints, traded_kw, kw, taken)


def _tangents_kw(piece: Piece) -> list[float]:
    if not piece.slope:
        return [piece.low_kw]
    allowed = TANGENT_ERROR * piece.high_kw * max(abs(piece.low_price), abs(piece.high_price))
    steps = np.ceil((piece.high_kw - piece.low_kw) / 2 * np.sqrt(abs(piece.slope) / allowed))
    return list(np.linspace(piece.low_kw, piece.high_kw, 1 + int(np.clip(steps, 1, MOST_TANGENTS))))


def _picks(pieces: Sequence[Piece], program: Program) -> list[Pick]:
    picks = []
    for n, piece in enumerate(pieces):
        kw = float(np.clip(program.kw.value[n], piece.low_kw, piece.high_kw))
        if program.taken.value[n] > 0.5 and kw > LEAST_KW:
            picks.append(Pick(piece, kw, piece.price(kw)))
    return picks


def _valued(request: AdviceRequest, picks: list[Pick], schedules: Schedules) -> Plan:
    picks = within_budget(request, picks)
    audit = audit_site(request.hub.devices, schedules, request.horizon)
    return Plan(picks, schedules, income(request, picks) - audit.cost + audit.utility)


def _split(pieces: Sequence[Piece], picks: Sequence[Pick]) -> list[Piece]:
    """The program is exact at the ends of a piece, so a piece is cut where its income may have been overstated."""
    cuts = {
        pick.piece: pick.kw
        for pick in picks
        if pick.piece.low_kw + 0.01 < pick.kw < pick.piece.high_kw - 0.01
        and (pick.piece.slope or pick.price < pick.piece.price(pick.kw) - 1e-12)
    }
    parts = []
    for piece in pieces:
        if (kw := cuts.get(piece)) is None:
            parts.append(piece)
        else:
            parts += [piece.part(piece.low_kw, kw), replace(piece.part(kw, piece.high_kw), needed=False)]
    return parts
