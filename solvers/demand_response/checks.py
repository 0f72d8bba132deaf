"""Tests a result against its case, without the methods that find the equilibrium."""

from dataclasses import dataclass

import numpy as np

from solvers.demand_response.game import Game, Hub, game_of
from solvers.demand_response.models import ResponseBid, ResponseCase
from solvers.horizon import Floats
from solvers.money import minor_digits
from solvers.result import Check, Entry, Result, check

# A result holds floats. Their sums may be off by this share of what was summed, and its series have nine decimals.
FLOAT_SHARE = 1e-9
FLOOR = 1e-9
NO_GAIN = 1e-7
LINES = ("revenue", "compensation", "boiler_result", "profit")


@dataclass(frozen=True)
class Account:
    """One hub's entry, beside its bid."""

    hub: Hub
    kwh: Floats
    taken_kwh: Floats
    payment: float
    money: Floats
    """In the order of LINES."""


def check_result(case: ResponseCase, result: Result) -> list[Check]:
    complete = "Every resource has its reductions, every hub its account, and every slot its price."
    game = game_of(case)
    slots = case.horizon.slots
    digits = minor_digits(case.currency)
    try:
        bids = zip(case.bids.items(), game.hubs, strict=True)
        accounts = [_read(result.participants[name], bid, hub) for (name, bid), hub in bids]
        series = [result.details["reduction_kwh"], *dict(result.load_kw).values()]
        stated_kwh, before_kw, after_kw = _table(series, (3, slots))
        stated_price = np.array(result.prices["electricity"], dtype=np.float64).reshape(slots)
    except (KeyError, TypeError, ValueError):
        return [check("result_complete", complete, 1, 0)]
    total_kwh = sum((account.kwh.sum(axis=0) for account in accounts), np.zeros(slots))
    outside = _most([np.maximum(-a.kwh, a.kwh - a.hub.max_kwh) for a in accounts])
    stray = _most([_gap(-a.taken_kwh, a.kwh.sum(axis=0)) for a in accounts] + [_gap(stated_kwh, total_kwh)])
    price = game.price(total_kwh)
    off_line = _most(
        [np.where(total_kwh > 0, _gap(stated_price, price, np.abs(game.top_price)), ~np.isnan(stated_price))]
    )
    gain = _most([_gain(game, account, total_kwh) for account in accounts])
    misbilled = _most([_misbilled(account, price, digits) for account in accounts])
    forecast_kw = game.forecast_kwh / case.horizon.hours
    total_kw = total_kwh / case.horizon.hours
    load = _most([_gap(before_kw, forecast_kw), _gap(after_kw, forecast_kw - total_kw, forecast_kw)])
    costs = np.array([np.sum(a.hub.cost * a.kwh) for a in accounts])
    welfare = _most([_gap(result.welfare, game.worth(total_kwh) - costs.sum(), np.abs(costs).sum())])
    return [
        check("result_complete", complete, 0, 0),
        check("resource_limits", "Each reduction lies between 0 and what was offered.", outside, FLOOR),
        check("energy_matches_resources", "A hub's energy and the total are sums of the reductions.", stray, FLOOR),
        check("price_on_line", "A price follows from the total reduction; no trade has none.", off_line, 1e-12),
        check("no_gain_from_deviating", "No hub earns more by choosing other reductions alone.", gain, NO_GAIN),
        check("accounts", "Each hub is paid its revenue, and its account is right and adds up.", misbilled, FLOOR),
        check("load", "The load is the forecast before, and the forecast less reductions after.", load, FLOOR),
        check("welfare", "Welfare is the area under the price line, less the costs.", welfare, FLOOR),
    ]


def best_profit(hub: Hub, price_left: Floats, fall: Floats) -> Floats:
    """The most that a hub can earn in each slot, if the others' reductions leave it this price.

    Any amount is cheapest in merit order, and along one resource profit is a parabola. So the top of each covers every
    choice that the hub has.
    """
    order = np.argsort(hub.cost, axis=0)
    best, used_kwh, spent = np.zeros((3, len(fall)))
    for cost, max_kwh in zip(*(np.take_along_axis(a, order, axis=0) for a in (hub.cost, hub.max_kwh)), strict=True):
        more_kwh = np.clip((price_left - cost) / (2 * fall) - used_kwh, 0, max_kwh)
        own_kwh = used_kwh + more_kwh
        best = np.maximum(best, (price_left - fall * own_kwh) * own_kwh - spent - cost * more_kwh)
        used_kwh = used_kwh + max_kwh
        spent = spent + cost * max_kwh
    return np.asarray(best)


def _gain(game: Game, account: Account, total_kwh: Floats) -> float:
    own_kwh = account.kwh.sum(axis=0)
    costs = account.hub.cost * account.kwh
    profit = game.price(total_kwh) @ own_kwh - costs.sum()
    best = best_profit(account.hub, game.price(total_kwh - own_kwh), game.fall).sum()
    return float(best - profit - FLOAT_SHARE * (np.abs(game.top_price) @ own_kwh + np.abs(costs).sum()))


def _misbilled(account: Account, price: Floats, digits: int) -> float:
    revenue, compensation, boiler, profit = account.money
    owed = account.kwh * np.array(np.broadcast_arrays(price, account.hub.compensation, account.hub.boiler_margin))
    beyond_rounding = np.abs(account.money[:3] - owed.sum(axis=(1, 2))) - 0.5 / 10**digits
    gaps = [*beyond_rounding, abs(account.payment + revenue), abs(revenue - compensation + boiler - profit)]
    return float(max(gaps) - 1e-13 * np.abs(owed).sum())


def _read(entry: Entry, bid: ResponseBid, hub: Hub) -> Account:
    by_name = entry.extra["reduction_kwh"]
    if len(by_name) != len(bid.resources):
        raise ValueError("the resources are not those of the bid")
    kwh = _table([by_name[resource.name] for resource in bid.resources], hub.max_kwh.shape)
    money = _table([entry.extra[line] for line in LINES], (len(LINES),))
    return Account(hub, kwh, _table(entry.energy_kwh["electricity"], kwh.shape[1:]), float(entry.payment), money)


def _table(rows: object, shape: tuple[int, ...]) -> Floats:
    table = np.array(rows, dtype=np.float64).reshape(shape)
    if not np.isfinite(table).all():
        raise ValueError("a number is missing")
    return table


def _gap(found: Floats | float, right: Floats | float, summed: Floats | float = 0.0) -> Floats:
    return np.asarray(np.abs(found - right) - FLOAT_SHARE * (np.abs(right) + summed))


def _most(violations: list[Floats] | list[float]) -> float:
    return float(np.max([np.max(violation, initial=0) for violation in violations], initial=0))
