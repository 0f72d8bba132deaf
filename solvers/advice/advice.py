"""Advises a hub: a method proposes a bid, and only a bid that holds in the real market is handed on."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from solvers.advice.answer import Advice, MarketFigures, MarketPower, Optimality, ScenarioAdvice, Verified
from solvers.advice.hub import Proposal, Schedules
from solvers.advice.request import AdviceRequest, WeightedRequest
from solvers.advice.simplifying import left_out, simplified
from solvers.advice.taker import price_taker_profit
from solvers.advice.verify import Trial, bid_document, try_bid
from solvers.clearing import tidy
from solvers.devices.dispatch import read_dispatch, write_dispatch
from solvers.devices.warnings import price_warnings, schedule_warnings
from solvers.errors import CannotClear
from solvers.fields import Carrier
from solvers.mechanism import Options
from solvers.money import minor_digits
from solvers.numerics.threads import one_thread

LEAST_SHARE_OF_PROMISE = 0.995
NOTABLE_GAP = 0.005


def advise(request: AdviceRequest, options: Options | None = None) -> Advice:
    """Raises CannotClear if there is no bid, or if the bid fails in the real market."""
    options = options or Options()
    with one_thread():
        planned = simplified(request)
        advice = _advise_once(planned, options)
        warnings = [*advice.warnings, *left_out(request, advice, options)]
        scenarios = []
        for weighted in planned.scenarios:
            scenario, remarks = _scenario(weighted, advice.bid, read_dispatch(advice.dispatch), options)
            scenarios.append(scenario)
            warnings += (f"in scenario '{weighted.name}': {remark}" for remark in remarks)
    if not scenarios:
        return advice.model_copy(update={"warnings": warnings})
    earned = [s.probability * s.profit_of_main_bid for s in scenarios if s.profit_of_main_bid is not None]
    return advice.model_copy(
        update={
            "scenarios": scenarios,
            "expected_profit": _money(sum(s.probability * s.profit for s in scenarios)),
            "expected_profit_of_main_bid": _money(sum(earned)) if len(earned) == len(scenarios) else None,
            "warnings": warnings,
        }
    )


def _advise_once(request: AdviceRequest, options: Options) -> Advice:
    proposal: Proposal = import_module(f"solvers.advice.{request.method}").propose(request, options)
    bid = bid_document(request, proposal)
    options.progress("clearing the market with the bid", 0, 1)
    trial = try_bid(request, bid, proposal.schedules, options)
    # The market rounds the payment to the currency's minor unit.
    allowed = (1 - LEAST_SHARE_OF_PROMISE) * abs(proposal.profit) + 10.0 ** -minor_digits(request.case.currency)
    if trial.profit < proposal.profit - allowed:
        raise CannotClear(
            f"the advice was withheld: its bid earns {trial.profit:.2f} in the real market, "
            f"not the {proposal.profit:.2f} that the {request.method} method promised"
        )
    warnings = [
        *proposal.warnings,
        *price_warnings(request.hub.devices, request.horizon),
        *schedule_warnings(request.hub.devices, trial.schedules, request.horizon),
    ]
    optimality = _optimality(proposal)
    if optimality.gap > NOTABLE_GAP and proposal.upper_bound - proposal.profit > allowed:
        warnings.append(f"the search stopped at a gap of {optimality.gap:.1%}, so a better bid may exist")
    if trial.profit < -allowed:
        warnings.append("the best bid makes a loss: the hub has loads to serve, or a network cannot do without it")
    try:
        market_power = _market_power(proposal.profit, price_taker_profit(request, options))
    except CannotClear as error:
        market_power = None
        warnings.append(f"market power was not measured, because the price-taker has no schedule: {error}")
    return Advice(
        participant=request.hub.participant,
        currency=request.case.currency,
        horizon=request.horizon,
        pricing=request.case.config.pricing,
        method=request.method,
        bid=bid,
        profit=_money(proposal.profit),
        markets=_markets(request, trial),
        device_cost=_money(trial.device_cost),
        own_use_value=_money(trial.own_use_value),
        dispatch=write_dispatch(request.hub.devices, trial.schedules, request.horizon),
        optimality=optimality,
        market_power=market_power,
        verified=Verified(
            profit=_money(trial.profit),
            share_of_promise=trial.profit / proposal.profit if _money(proposal.profit) > 0 else None,
            payment=trial.result.participants[request.hub.participant].payment,
            imbalance_kw=round(trial.imbalance_kw, 9),
            checks=trial.result.checks,
        ),
        scenarios=[],
        expected_profit=None,
        expected_profit_of_main_bid=None,
        warnings=warnings,
    )


def _scenario(
    weighted: WeightedRequest, main_bid: dict[str, Any], main_plan: Schedules, options: Options
) -> tuple[ScenarioAdvice, list[str]]:
    name = weighted.name
    named = replace(options, progress=lambda step, done, total: options.progress(f"{name}: {step}", done, total))
    try:
        advice = _advise_once(weighted.request, named)
    except CannotClear as error:
        raise CannotClear(f"in scenario '{name}': {error}") from None
    warnings = list(advice.warnings)
    try:
        earned = _money(try_bid(weighted.request, main_bid, main_plan, named).profit)
    except CannotClear as error:
        earned = None
        warnings.append(f"the main bid fails: {error}")
    scenario = ScenarioAdvice(
        name=name,
        probability=weighted.probability,
        bid=advice.bid,
        profit=advice.profit,
        verified_profit=advice.verified.profit,
        gap=advice.optimality.gap,
        price_taker_profit=advice.market_power.price_taker_profit if advice.market_power else None,
        profit_of_main_bid=earned,
    )
    return scenario, warnings


def _markets(request: AdviceRequest, trial: Trial) -> dict[Carrier, MarketFigures]:
    markets = {}
    nothing = request.horizon.array(0)
    for carrier in dict.fromkeys(trade.carrier for trade in request.trades.values()):
        names = {trade.side: name for name, trade in request.trades.items() if trade.carrier == carrier}
        sell = names.get("sell", "")
        buy = names.get("buy", "")
        markets[carrier] = MarketFigures(
            sold_kw=tidy(trial.traded_kw.get(sell, nothing)),
            bought_kw=tidy(trial.traded_kw.get(buy, nothing)),
            revenue=_money(trial.money.get(sell, 0.0)),
            cost=_money(trial.money.get(buy, 0.0)),
        )
    return markets


def _optimality(proposal: Proposal) -> Optimality:
    profit = _money(proposal.profit)
    bound = _money(max(proposal.upper_bound, proposal.profit))
    gap = (bound - profit) / max(abs(bound), abs(profit)) if bound > profit else 0.0
    return Optimality(upper_bound=bound, gap=gap, covers=proposal.bound_covers)


def _market_power(profit: float, price_taker: float) -> MarketPower:
    gain = _money(profit - price_taker)
    share = gain / profit if _money(profit) > 0 else None
    return MarketPower(price_taker_profit=_money(price_taker), gain=gain, share_of_profit=share)


def _money(amount: float) -> float:
    return round(amount, 6) + 0.0
