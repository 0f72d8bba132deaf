"""Tests an exchange's result against its case, order by order, without the curves that cleared it.

Balanced fills that every order would choose at the published price have the most welfare, so no solver is needed.
"""

import numpy as np

from solvers.bids.orders import exact
from solvers.exchange.models import ExchangeCase
from solvers.exchange.reading import Reading, read_result
from solvers.horizon import Floats
from solvers.money import minor_digits
from solvers.result import Check, Result, check

# A result holds floats. Their sums may be off by this share of what was summed, and its series have nine decimals.
FLOAT_SHARE = 1e-10
ENERGY_FLOOR = 1e-9


def check_result(case: ExchangeCase, result: Result) -> list[Check]:
    complete = "Every order has an outcome, and every carrier its prices and volumes."
    try:
        found = read_result(case, result)
    except (KeyError, TypeError, ValueError):
        return [check("result_complete", complete, 1, 0)]
    unit = 10.0 ** -minor_digits(case.currency)
    surplus = abs(float(result.operator_surplus)) + abs(float(result.external_cost))
    return [
        check("result_complete", complete, 0, 0),
        check("order_limits", "Each fill is within its order and agrees with its status.", _misfilled(found), 0),
        check("energy_balance", "Purchases and sales both equal the volume.", _imbalance(found), ENERGY_FLOOR),
        check("energy_matches_orders", "A bidder's energy is the sum of its fills.", _stray_kwh(found), ENERGY_FLOOR),
        check("price_limits", "No order trades at a worse price than its own.", _wronged(found), 0),
        check("most_volume", "No buyer and seller are left who could trade.", _still_crossing(found), 0),
        check("middle_price", "A price is the middle of those that clear; no trade has none.", _mispriced(found), 0),
        check("pro_rata", "Orders at the margin get equal shares.", _unequal_shares(found), ENERGY_FLOOR),
        check("pay_as_clear", "A payment is energy times price, to the minor unit.", _misbilled(found), unit),
        check("no_surplus", "The operator neither gains nor loses.", surplus, 0),
        check("welfare", "Welfare is what the fills are worth.", _welfare_gap(found, result.welfare), 1e-9),
    ]


def _beyond_rounding(gap: Floats, summed: Floats) -> float:
    return float(np.max(np.abs(gap) - FLOAT_SHARE * summed, initial=0))


def _misfilled(found: Reading) -> int:
    kwh = found.filled_kwh
    asked = found.book.kwh
    status = found.status
    right = np.where(status["partly_filled"], (kwh >= 0) & (kwh <= asked), kwh == asked * status["filled"])
    return int(np.sum(~right | (status["empty"] != (asked == 0))))


def _imbalance(found: Reading) -> float:
    sides = np.array([found.book.total(found.filled_kwh * side) for side in (found.book.buys, ~found.book.buys)])
    return _beyond_rounding(sides - found.volume_kwh, sides)


def _stray_kwh(found: Reading) -> float:
    taken_kwh = found.book.taken_kwh(found.filled_kwh)
    return _beyond_rounding(found.taken_kwh - taken_kwh, np.abs(taken_kwh))


def _wronged(found: Reading) -> int:
    book = found.book
    price = found.prices[found.book.product]
    return int(np.sum(found.trades & ~np.where(book.buys, price <= book.price, price >= book.price)))


def _still_crossing(found: Reading) -> int:
    book = found.book
    best_bid = found.highest(book.price, found.left & book.buys)
    return int(np.sum(best_bid >= found.lowest(book.price, found.left & ~book.buys)))


def _mispriced(found: Reading) -> int:
    book = found.book
    floors = found.highest(book.price, np.where(book.buys, found.left, found.trades))
    ceilings = found.lowest(book.price, np.where(book.buys, found.trades, found.left))
    traded = np.isfinite(found.highest(book.price, found.trades))
    right = np.isnan(found.prices) & ~traded
    for n in np.flatnonzero(traded & np.isfinite(floors) & np.isfinite(ceilings) & (floors <= ceilings)):
        right[n] = found.prices[n] == float((exact(floors[n]) + exact(ceilings[n])) / 2)
    return int(np.sum(~right))


def _unequal_shares(found: Reading) -> float:
    book = found.book
    marginal = book.price == found.prices[book.product]
    group = (2 * book.product + book.buys)[marginal]
    asked = book.kwh[marginal]
    got = found.filled_kwh[marginal]
    all_asked = np.bincount(group, asked)[group]
    all_got = np.bincount(group, got)[group]
    return _beyond_rounding(got - asked * (all_got / np.where(all_asked > 0, all_asked, 1)), asked)


def _misbilled(found: Reading) -> float:
    book = found.book
    owed = np.where(book.buys, 1, -1) * found.filled_kwh * np.nan_to_num(found.prices)[book.product]
    net, gross = (np.bincount(book.bidder, money, book.bidders).astype(np.float64) for money in (owed, np.abs(owed)))
    return _beyond_rounding(found.payments - net, gross)


def _welfare_gap(found: Reading, welfare: float) -> float:
    worth = np.where(found.book.buys, 1, -1) * found.filled_kwh * found.book.price
    return float(abs(welfare - worth.sum()) - FLOAT_SHARE * np.abs(worth).sum())
