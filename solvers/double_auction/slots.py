"""Clears one slot under either pricing rule."""

from collections import Counter
from dataclasses import dataclass

from solvers.double_auction import search
from solvers.double_auction.book import Book
from solvers.double_auction.bundles import Counts
from solvers.double_auction.reduction import removal
from solvers.double_auction.vcg import Clarke
from solvers.mechanism import Options


@dataclass(frozen=True)
class Cleared:
    book: Book
    best: Counts
    traded: Counts
    prices: list[int | None]
    """Ticks for one lot, by bundle."""
    payments: dict[int, int]
    """Ticks by bidder, for those that trade."""


def clear_slot(book: Book, scale: int, pricing: str, options: Options) -> Cleared:
    if options.method == "fast":
        return settle(book, search.optimum(book), pricing)
    # Imported here, because loading cvxpy takes longer than clearing most books.
    from solvers.double_auction import plain

    best = plain.optimum(book, scale, options.solver_seconds)
    if pricing != "vcg":
        return settle(book, best, pricing)
    prices = list(map(Clarke(book, best).bundle_price, range(8)))
    return Cleared(book, best, best, prices, plain.clarke_payments(book, best, scale, options.solver_seconds))


def settle(book: Book, best: Counts, pricing: str) -> Cleared:
    """What the pricing rule makes of the optimum."""
    if pricing == "vcg":
        clarke = Clarke(book, best)
        return Cleared(book, best, best, list(map(clarke.bundle_price, range(8))), clarke.payments())
    traded = tuple(lots - removed for lots, removed in zip(best, removal(best), strict=True))
    prices = [ladder.ticks_of(lots + 1) if lots else None for ladder, lots in zip(book, traded, strict=True)]
    payments: Counter[int] = Counter()
    for ladder, lots, price in zip(book, traded, prices, strict=True):
        for row, filled in ladder.fills(lots):
            if price is None or not filled:
                break
            payments[row.bidder] += filled * price
    return Cleared(book, best, traded, prices, payments)
