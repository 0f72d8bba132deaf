"""An exchange's result as arrays that line up with its book."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from solvers.exchange.book import Book, Flags, read_book
from solvers.exchange.models import ExchangeCase
from solvers.horizon import Floats
from solvers.result import Result

STATUSES = ("filled", "partly_filled", "priced_out", "empty")


@dataclass(frozen=True)
class Reading:
    book: Book
    filled_kwh: Floats
    status: dict[str, Flags]
    """For each status, the orders that have it."""
    prices: Floats
    """By product, as is `volume_kwh`; NaN where none is published."""
    volume_kwh: Floats
    taken_kwh: Floats
    """[bidders, products]."""
    payments: Floats

    @property
    def trades(self) -> Flags:
        return self.status["filled"] | self.status["partly_filled"]

    @property
    def left(self) -> Flags:
        """The orders that wanted more."""
        return self.status["partly_filled"] | self.status["priced_out"]

    def highest(self, values: Floats, among: Flags) -> Floats:
        """By product; minus infinity where it has no such order."""
        highest = np.full(self.book.products, -np.inf)
        np.maximum.at(highest, self.book.product[among], values[among])
        return highest

    def lowest(self, values: Floats, among: Flags) -> Floats:
        return -self.highest(-values, among)


def read_result(case: ExchangeCase, result: Result) -> Reading:
    """Raises KeyError, TypeError or ValueError for a result that lacks a part or has one of the wrong shape."""
    book = read_book(case)
    entries = [result.participants[name] for name in case.bids]
    if [len(entry.extra["orders"]) for entry in entries] != [len(bid.orders) for bid in case.bids.values()]:
        raise ValueError("the outcomes do not match the orders")
    if set(result.prices) != set(book.carriers):
        raise ValueError("the prices are for other carriers than the orders")
    outcomes = [outcome for entry in entries for outcome in entry.extra["orders"]]
    codes = np.fromiter(map(STATUSES.index, map(itemgetter("status"), outcomes)), np.int8, len(outcomes))
    taken_kwh = np.zeros((book.bidders, book.products))
    carriers = book.by_carrier()
    for n, entry in enumerate(entries):
        for carrier, kwh in entry.energy_kwh.items():
            taken_kwh[n, carriers[carrier]] = np.reshape(kwh, book.slots)
    prices, volume_kwh = (
        np.array([series[carrier] for carrier in book.carriers], dtype=np.float64).reshape(book.products)
        for series in (result.prices, result.details["volume_kwh"])
    )
    return Reading(
        book=book,
        filled_kwh=np.fromiter(map(itemgetter("kwh"), outcomes), np.float64, len(outcomes)),
        status={status: codes == n for n, status in enumerate(STATUSES)},
        prices=prices,
        volume_kwh=volume_kwh,
        taken_kwh=taken_kwh,
        payments=np.array([float(entry.payment) for entry in entries]),
    )
