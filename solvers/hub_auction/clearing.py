"""Clears a hub auction: the allocation, the payments, and what people should be told about them."""

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from solvers.clearing import tidy
from solvers.devices.diagnosis import endless_profit
from solvers.devices.dispatch import one_way, write_dispatch
from solvers.devices.warnings import price_warnings, schedule_warnings
from solvers.errors import CannotClear
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction import payments
from solvers.hub_auction.demands import Demands, stack, total_satisfaction
from solvers.hub_auction.diagnosis import evident_infeasibility, why_indispensable, why_infeasible
from solvers.hub_auction.distributed.solver import Rounds
from solvers.hub_auction.fast.filling import best_response
from solvers.hub_auction.fast.solver import FastSolver
from solvers.hub_auction.models import TOTAL_TOLERANCE, HubBid, HubCase, HubConfig
from solvers.hub_auction.plain import Optimum, PlainSolver
from solvers.hub_auction.prices import lowest_prices
from solvers.mechanism import Award, Options, Outcome, Terms
from solvers.money import format_minor, minor_digits, to_minor
from solvers.numerics.solve import Infeasible, Unbounded
from solvers.result import Result

NO_TRADE_KW = 1e-6
# A solver's last digits must not decide which way an exact half cent is rounded.
MONEY_DECIMALS = 6


class Solver(Protocol):
    def optimum(self) -> Optimum: ...
    def welfare_without_each(self) -> Floats: ...
    def report(self) -> dict[str, Any]: ...


def clear(case: HubCase, options: Options) -> Outcome:
    devices = case.config.devices
    horizon = case.horizon
    demands = stack(case)
    if reason := endless_profit(devices, horizon):
        raise Unbounded(reason)
    if reason := evident_infeasibility(devices, demands, horizon, options.solver_seconds):
        raise Infeasible(reason)
    solver: Solver = (FastSolver if options.method == "fast" else PlainSolver)(devices, demands, horizon, options)
    options.progress("allocating", 0, 0)
    rounds = Rounds(case, demands, case.config.distributed, options) if case.config.distributed else None
    try:
        best = (rounds.optimum() if rounds else None) or solver.optimum()
    except Infeasible:
        raise Infeasible(why_infeasible(devices, demands, horizon, options.solver_seconds)) from None
    best = replace(best, prices=lowest_prices(devices, demands, best, horizon, options.solver_seconds))
    schedules = one_way(devices, best.schedules)
    prices = _published_prices(best)
    favourite_kw = favourites(demands, case)
    satisfaction = total_satisfaction(demands, best.kw, horizon.hours, len(case.bids))
    match case.config.pricing:
        case "clarke":
            bills = payments.clarke(best.welfare, satisfaction, _without_each(case, demands, solver, options))
        case "full_cost":
            favourite = total_satisfaction(demands, favourite_kw, horizon.hours, len(case.bids))
            bills = payments.full_cost(best.welfare, satisfaction, favourite, payments.best_utility(devices, horizon))
        case "marginal":
            bills = payments.marginal(best.kw, prices, horizon.hours, len(case.bids))
        case "at_cost":
            at_prices = payments.marginal(best.kw, prices, horizon.hours, len(case.bids))
            bills = payments.at_cost(at_prices, best.kw, best.cost)
    awards = _awards(case, best, satisfaction, bills.round(MONEY_DECIMALS))
    nothing = np.zeros((1, horizon.slots))
    outcome = Outcome(
        welfare=best.welfare,
        prices=prices,
        awards=awards,
        external_cost=round(best.cost, MONEY_DECIMALS),
        load_before_kw=favourite_kw.get("electricity", nothing).sum(axis=0),
        load_after_kw=best.kw.get("electricity", nothing).sum(axis=0),
        balanced_budget=case.config.pricing == "at_cost" and bool(case.bids),
        warnings=[
            *_money_warnings(case, awards, best.cost),
            *price_warnings(devices, horizon),
            *schedule_warnings(devices, schedules, horizon),
        ],
        details={
            "method": options.method,
            "solver": solver.report(),
            "dispatch": write_dispatch(devices, schedules, horizon),
            "hub_utility": best.utility + 0.0,
            "shadow_prices": {carrier: tidy(price) for carrier, price in best.prices.items()},
        },
    )
    return rounds.described(outcome) if rounds else outcome


def favourites(demands: dict[Carrier, Demands], case: HubCase) -> dict[Carrier, Floats]:
    """What each bidder would take if energy were free."""
    free = case.horizon.array(0.0)
    return {carrier: best_response(rows, free, case.horizon.hours) for carrier, rows in demands.items()}


def _published_prices(best: Optimum) -> dict[Carrier, list[float | None]]:
    published: dict[Carrier, list[float | None]] = {}
    for carrier, prices in best.prices.items():
        taken_kw = best.kw[carrier].max(axis=0) if carrier in best.kw else np.zeros_like(prices)
        published[carrier] = [p if kw > NO_TRADE_KW else None for p, kw in zip(tidy(prices), taken_kw, strict=True)]
    return published


def _without_each(case: HubCase, demands: dict[Carrier, Demands], solver: Solver, options: Options) -> Floats:
    if not demands:
        return np.full(len(case.bids), solver.optimum().welfare)
    welfare = solver.welfare_without_each()
    if (needed := np.flatnonzero(np.isneginf(welfare))).size:
        raise CannotClear(why_indispensable(case, demands, needed.tolist(), options.solver_seconds))
    return welfare


def _awards(case: HubCase, best: Optimum, satisfaction: Floats, payments: Floats) -> dict[str, Award]:
    digits = minor_digits(case.currency)
    awards = {}
    for n, (name, bid) in enumerate(case.bids.items()):
        payment = float(payments[n])
        worth = float(satisfaction[n])
        warnings = []
        if _overpays(payment, worth, digits):
            paid = to_minor(payment, digits)
            valued = to_minor(worth, digits)
            warnings.append(
                f"the payment of {format_minor(paid, digits)} {case.currency} is more than the "
                f"{format_minor(valued, digits)} {case.currency} that the energy is worth by this bid"
            )
        energy_kwh = {carrier: case.horizon.hours * kw[n] for carrier, kw in best.kw.items() if carrier in bid.demands}
        warnings += _total_warnings(bid, case.horizon)
        awards[name] = Award(energy_kwh, payment, {"satisfaction": round(worth, 9) + 0.0, "warnings": warnings})
    return awards


def _overpays(payment: float, worth: float, digits: int) -> bool:
    return payment > worth and to_minor(payment, digits) > to_minor(worth, digits)


def _total_warnings(bid: HubBid, horizon: Horizon) -> list[str]:
    return [
        f"the total of {demand.total_kwh:.10g} kWh of {carrier} is just outside what the bounds add up to, so "
        f"{kwh:.10g} kWh are delivered"
        for carrier, demand in bid.demands.items()
        if not math.isclose(kwh := demand.possible_kwh(horizon), demand.total_kwh, rel_tol=TOTAL_TOLERANCE)
    ]


def _money_warnings(case: HubCase, awards: dict[str, Award], cost: float) -> list[str]:
    warnings = []
    digits = minor_digits(case.currency)
    if any(_overpays(float(one.payment), one.extra["satisfaction"], digits) for one in awards.values()):
        cause = (
            "full_cost bills every bidder the whole cost of the hub"
            if case.config.pricing == "full_cost"
            else "a bid's total is delivered whatever it costs"
        )
        warnings.append(f"at least one bidder pays more than its satisfaction: {cause}")
    # Rounding alone leaves the operator a few minor units up or down, which is no news.
    if cost - sum(award.payment for award in awards.values()) > 1 / 10**digits:
        warnings.append("the payments do not cover the external cost: the operator bears the rest")
    return warnings


def forewarn(terms: Terms[HubConfig]) -> list[str]:
    warnings = price_warnings(terms.config.devices, terms.horizon)
    if reason := endless_profit(terms.config.devices, terms.horizon):
        warnings.append(f"the auction cannot clear, since {reason}")
    return warnings


def outside_kwh(result: Result) -> dict[Carrier, Floats]:
    """What the hub's grid connections were to import, less what they were to export."""
    horizon = result.horizon
    found: dict[Carrier, Floats] = {}
    for device in result.details["dispatch"].values():
        for carrier, kw in device["net_kw"].items() if device["kind"] == "grid" else ():
            found[carrier] = found.get(carrier, 0.0) + horizon.hours * horizon.array(kw)
    return found
