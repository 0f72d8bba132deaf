"""Clears a double auction, slot by slot."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.double_auction import details
from solvers.double_auction.book import read_books, worth
from solvers.double_auction.models import DoubleBid, DoubleCase
from solvers.double_auction.outcomes import EMPTY, outcome, outcomes
from solvers.double_auction.slots import Cleared, clear_slot
from solvers.horizon import Floats
from solvers.mechanism import Award, Options, Outcome
from solvers.money import minor_digits, to_minor

SEVERAL_LOTS = "Trade reduction is truthful only for a bidder with one lot in a slot"


def clear(case: DoubleCase, options: Options) -> Outcome:
    books, scale = read_books(case)
    slots = []
    for n, book in enumerate(books):
        options.progress("Clearing slots", n, len(books))
        slots.append(clear_slot(book, scale, case.config.pricing, options))
    awards = _awards(case, slots, scale)
    digits = minor_digits(case.currency)
    posts_deficit = sum(to_minor(award.payment, digits) for award in awards.values()) < 0
    return Outcome(
        welfare=sum(worth(slot.book, slot.traded) for slot in slots) / scale,
        prices=details.carrier_prices(case, slots, scale),
        awards=awards,
        external_cost=0,
        load_before_kw=details.load_kw(case, [[ladder.lots for ladder in book] for book in books]),
        load_after_kw=details.load_kw(case, [slot.traded for slot in slots]),
        # The exact surplus is never negative here. Where rounding would make it so, payments are rounded to sum to 0.
        balanced_budget=posts_deficit and case.config.pricing == "trade_reduction",
        warnings=_warnings(case, slots, awards, posts_deficit),
        details=details.details(slots, scale),
    )


def _awards(case: DoubleCase, slots: Sequence[Cleared], scale: int) -> dict[str, Award]:
    orders: list[list[Any]] = [[None] * len(bid.orders) for bid in case.bids.values()]
    paid = [0] * len(case.bids)
    for slot in slots:
        for row, found in outcomes(slot, scale, case.config.pricing):
            orders[row.bidder][row.order] = found
        for bidder, ticks in slot.payments.items():
            paid[bidder] += ticks
    awards = {}
    for n, (name, bid) in enumerate(case.bids.items()):
        extra: dict[str, Any] = {"orders": [found or outcome(EMPTY) for found in orders[n]]}
        if case.config.pricing == "vcg":
            extra["payment_by_slot"] = [slot.payments.get(n, 0) / scale for slot in slots]
        elif _has_several_lots(bid):
            extra["warnings"] = [f"{SEVERAL_LOTS}, and this bid has more."]
        energy_kwh = dict(zip(details.TRADED, _energy_kwh(case, bid, extra["orders"]), strict=True))
        awards[name] = Award(energy_kwh, Fraction(paid[n], scale), extra)
    return awards


def _energy_kwh(case: DoubleCase, bid: DoubleBid, found: Sequence[dict[str, Any]]) -> Floats:
    electricity = [0] * case.horizon.slots
    heat = [0] * case.horizon.slots
    for order, its in zip(bid.orders, found, strict=True):
        if filled := its["lots_filled"]:
            electricity[order.slot] += filled * order.electricity
            heat[order.slot] += filled * order.heat
    return np.array([electricity, heat], dtype=np.float64) * case.config.lot_kwh


def _has_several_lots(bid: DoubleBid) -> bool:
    return sum(order.lots for order in bid.orders) > len({order.slot for order in bid.orders if order.lots})


def _warnings(case: DoubleCase, slots: Sequence[Cleared], awards: dict[str, Award], posts_deficit: bool) -> list[str]:
    warnings = []
    if several := sum("warnings" in award.extra for award in awards.values()):
        warnings.append(f"{SEVERAL_LOTS}. Bidders with more: {several} of {len(awards)}.")
    if emptied := sum(any(slot.best) and not any(slot.traded) for slot in slots):
        warnings.append(f"The book is thin: trade reduction removed every trade in {emptied} of {len(slots)} slots.")
    if posts_deficit and case.config.pricing == "vcg":
        warnings.append("The VCG payments run a deficit, which the operator pays.")
    return warnings
