"""Tests a double auction's result against its case, in whole lots and exact money."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.double_auction import details
from solvers.double_auction.book import read_books, worth
from solvers.double_auction.bundles import NAMES, imbalance
from solvers.double_auction.certificate import missed_ticks
from solvers.double_auction.models import DoubleCase
from solvers.double_auction.outcomes import EMPTY, outcome, outcomes
from solvers.double_auction.slots import Cleared, settle
from solvers.money import minor_digits, parse_minor
from solvers.result import Check, Result, check

# Energy is published as floats with nine decimals. Lots and money need no tolerance.
ENERGY_FLOOR = 1e-9
ENERGY_SHARE = 1e-12


def check_result(case: DoubleCase, result: Result) -> list[Check]:
    try:
        return list(_checks(case, result))
    except (LookupError, ValueError, TypeError):
        return [check("complete", "The result has every order and series that its case calls for.", 1, 0)]


def _checks(case: DoubleCase, result: Result) -> Iterator[Check]:
    books, scale = read_books(case)
    orders = [result.participants[name].extra["orders"] for name in case.bids]
    yield from _physics(case, result, orders)
    optima = list(zip(*(result.details["optimum_lots"][name] for name in NAMES), strict=True))
    pairs = list(zip(books, optima, strict=True))
    possible = all(
        not any(imbalance(best)) and all(0 <= lots <= ladder.lots for ladder, lots in zip(book, best, strict=True))
        for book, best in pairs
    )
    missed = max(missed_ticks(book, best) for book, best in pairs) / scale if possible else float("inf")
    optimal = check("optimal", "The optimum balances, and no trade could add to its welfare.", missed, 0)
    yield optimal
    if optimal.holds:
        slots = [settle(book, best, case.config.pricing) for book, best in pairs]
        yield _outcomes(case, slots, scale, orders)
        yield _figures(case, result, slots, scale)
        yield from _money(case, result, slots, scale, orders)


def _physics(case: DoubleCase, result: Result, orders: Sequence[Any]) -> Iterator[Check]:
    count = case.horizon.slots
    electricity = [0] * count
    heat = [0] * count
    beyond = 0.0
    reported = []
    due = []
    for (name, bid), found in zip(case.bids.items(), orders, strict=True):
        own = [0] * count, [0] * count
        for order, its in zip(bid.orders, found, strict=True):
            if filled := its["lots_filled"]:
                beyond = max(beyond, -filled, filled - order.lots, filled % 1)
                own[0][order.slot] += filled * order.electricity
                own[1][order.slot] += filled * order.heat
                electricity[order.slot] += filled * order.electricity
                heat[order.slot] += filled * order.heat
        due.append(own)
        reported.append([result.participants[name].energy_kwh[carrier] for carrier in details.TRADED])
    due_kwh = np.array(due, dtype=np.float64) * case.config.lot_kwh
    gap_kwh = np.abs(np.array(reported).reshape(due_kwh.shape) - due_kwh) - ENERGY_SHARE * np.abs(due_kwh)
    unbalanced_kwh = max(map(abs, electricity + heat)) * case.config.lot_kwh
    yield check("order_limits", "Each order trades whole lots, and no more than it asked for.", beyond, 0)
    yield check("energy_balance", "In each slot, each carrier is given as much as it is taken.", unbalanced_kwh, 0)
    yield check("energy_as_filled", "Each bidder's energy is that of its lots.", gap_kwh.max(initial=0), ENERGY_FLOOR)


def _outcomes(case: DoubleCase, slots: Sequence[Cleared], scale: int, orders: Sequence[Any]) -> Check:
    wrong = sum(
        orders[row.bidder][row.order] != due
        for slot in slots
        for row, due in outcomes(slot, scale, case.config.pricing)
    )
    for bid, found in zip(case.bids.values(), orders, strict=True):
        wrong += sum(its != outcome(EMPTY) for order, its in zip(bid.orders, found, strict=True) if not order.lots)
    return check("order_outcomes", "Orders trade by rank, at the rule's price, and are told the true reason.", wrong, 0)


def _figures(case: DoubleCase, result: Result, slots: Sequence[Cleared], scale: int) -> Check:
    wrong = sum(result.details[key] != due for key, due in details.details(slots, scale).items())
    wrong += result.prices != details.carrier_prices(case, slots, scale)
    wrong += result.welfare != sum(worth(slot.book, slot.traded) for slot in slots) / scale
    return check("figures", "The published welfare, prices and curves follow from the orders.", wrong, 0)


def _money(
    case: DoubleCase, result: Result, slots: Sequence[Cleared], scale: int, orders: Sequence[Any]
) -> Iterator[Check]:
    digits = minor_digits(case.currency)
    vcg = case.config.pricing == "vcg"
    entries = [result.participants[name] for name in case.bids]
    unit = 10**digits
    posted = [parse_minor(entry.payment, digits) for entry in entries]
    due = [0] * len(posted)
    offered = [0] * len(posted)
    for slot in slots:
        for bidder, ticks in slot.payments.items():
            due[bidder] += ticks
        for ladder in slot.book:
            for row in ladder.rows:
                offered[row.bidder] += row.ticks * orders[row.bidder][row.order]["lots_filled"]

    def past_rounding(gaps: Iterator[int]) -> float:
        """Rounding moves a payment by half a minor unit, or by less than a whole one where it averts a deficit."""
        gap = Fraction(max(gaps, default=0), scale)
        rounded = gap <= Fraction(1, 2) or (gap < 1 and not vcg and not sum(posted))
        return 0.0 if rounded else float(gap / unit)

    wrong = past_rounding(abs(paid * scale - ticks * unit) for paid, ticks in zip(posted, due, strict=True))
    for n, entry in enumerate(entries if vcg else ()):
        by_slot = zip(entry.extra["payment_by_slot"], slots, strict=True)
        wrong = max(wrong, *(abs(paid - slot.payments.get(n, 0) / scale) for paid, slot in by_slot))
    yield check("payments", "Each payment is the pricing rule's, to the minor unit.", wrong, 0)
    loss = past_rounding(paid * scale - ticks * unit for paid, ticks in zip(posted, offered, strict=True))
    yield check("no_loss", "Nobody pays more than it bid for what it trades, rounding apart.", loss, 0)
    if not vcg:
        yield check("no_deficit", "The operator pays out no more than it takes in.", -sum(posted) / unit, 0)
