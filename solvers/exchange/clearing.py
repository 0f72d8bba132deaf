"""Clears an exchange."""

from itertools import islice

import numpy as np

from solvers.exchange import payments
from solvers.exchange.book import Book, read_book
from solvers.exchange.curves import Curves, build_curves
from solvers.exchange.decimals import as_floats
from solvers.exchange.matching import Match, crossing_units, match
from solvers.exchange.models import ExchangeCase
from solvers.exchange.outcomes import order_outcomes
from solvers.mechanism import Award, Options, Outcome


def clear(case: ExchangeCase, options: Options) -> Outcome:
    options.progress("matching orders", 0, 0)
    book = read_book(case)
    curves = build_curves(book)
    if options.method == "plain":
        # Loaded here, because cvxpy takes longer to import than most books take to clear.
        from solvers.exchange.plain import solved_units

        volume_units = solved_units(book, curves, options.solver_seconds)
    else:
        volume_units = crossing_units(curves)
    found = match(book, curves, volume_units)
    volume_kwh = as_floats(volume_units, curves.scale)
    carriers = book.by_carrier()
    prices = [None if price is None else float(price) for price in found.prices]
    plots = [curves.plot(product) for product in range(book.products)]
    return Outcome(
        welfare=float(payments.welfare(curves, found)),
        prices={carrier: prices[span] for carrier, span in carriers.items()},
        awards=_awards(case, book, curves, found),
        external_cost=0.0,
        load_before_kw=book.total(book.kwh * book.buys)[carriers["electricity"]] / case.horizon.hours,
        load_after_kw=volume_kwh[carriers["electricity"]] / case.horizon.hours,
        balanced_budget=True,
        details={
            "method": options.method,
            "volume_kwh": {carrier: volume_kwh[span].tolist() for carrier, span in carriers.items()},
            "curves": {carrier: plots[span] for carrier, span in carriers.items()},
        },
    )


def _awards(case: ExchangeCase, book: Book, curves: Curves, found: Match) -> dict[str, Award]:
    outcomes = iter(order_outcomes(book, found))
    bills = payments.payments(book, curves, found)
    taken_kwh = book.taken_kwh(found.filled_kwh)
    carriers = list(book.by_carrier().items())
    # An entry names only the bidder's own carriers.
    ordered = np.zeros((book.bidders, len(carriers)), dtype=np.bool_)
    ordered[book.bidder, book.product // book.slots] = True
    return {
        name: Award(
            {carrier: taken_kwh[n, span] for k, (carrier, span) in enumerate(carriers) if ordered[n, k]},
            bills[n],
            {"orders": list(islice(outcomes, len(bid.orders)))},
        )
        for n, (name, bid) in enumerate(case.bids.items())
    }
