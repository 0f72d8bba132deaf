"""A case's orders, ranked by slot and bundle. Money is in whole ticks, so that no comparison meets float noise."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from math import lcm
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from solvers.bids.orders import exact
from solvers.double_auction.bundles import BUNDLES
from solvers.double_auction.models import DoubleCase


class Row(NamedTuple):
    ticks: int
    lots: int
    bidder: int
    """The bid's place in the case."""
    order: int
    """The order's place in the bid."""


class Ladder:
    """One bundle's orders in one slot: the highest price first, and equal prices as they were received."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = sorted(rows, key=itemgetter(0), reverse=True)
        self.starts = [0, *accumulate(row.lots for row in self.rows)]
        self._worths = [0, *accumulate(row.lots * row.ticks for row in self.rows)]
        self.lots = self.starts[-1]

    def ticks_of(self, rank: int) -> int:
        """The price of one lot. The best has rank 1."""
        return self.rows[bisect_left(self.starts, rank) - 1].ticks

    def worth(self, lots: int) -> int:
        """Of the best `lots` lots."""
        n = bisect_left(self.starts, lots)
        return self._worths[n] - (self.starts[n] - lots) * self.rows[n - 1].ticks if n else 0

    def fills(self, lots: int) -> Iterator[tuple[Row, int]]:
        """Every order, with its part of the best `lots` lots."""
        for row in self.rows:
            part = row.lots if row.lots < lots else lots
            lots -= part
            yield row, part


Book = Sequence[Ladder]
"""One slot, by bundle."""


def in_ticks(prices: Sequence[float]) -> tuple[list[int], int]:
    """The decimals that were written, as whole numbers over one scale."""
    floats = np.array(prices, dtype=np.float64)
    for digits in range(16):
        ticks = np.rint(floats * 10**digits)
        # No two decimals of at most 15 digits share a float, so one that gives the float back is the one written.
        if np.all((np.abs(ticks) < 1e15) & (ticks / 10**digits == floats)):
            return ticks.astype(np.int64).tolist(), 10**digits
    ratios = [exact(price).as_integer_ratio() for price in prices]
    scale = lcm(*{below for _, below in ratios})
    return [above * (scale // below) for above, below in ratios], scale


def read_books(case: DoubleCase) -> tuple[list[Book], int]:
    """A book for each slot, and the ticks in a unit of currency. Orders for no lots are left out."""
    ticks, scale = in_ticks([order.price for bid in case.bids.values() for order in bid.orders])
    prices = iter(ticks)
    rows: list[dict[tuple[int, int], list[Row]]] = [{b: [] for b in BUNDLES} for _ in range(case.horizon.slots)]
    for bidder, bid in enumerate(case.bids.values()):
        for n, (order, price) in enumerate(zip(bid.orders, prices, strict=False)):
            if order.lots:
                rows[order.slot][order.electricity, order.heat].append(Row(price, order.lots, bidder, n))
    return [[Ladder(slot[bundle]) for bundle in BUNDLES] for slot in rows], scale


def worth(book: Book, counts: Sequence[int]) -> int:
    return sum(ladder.worth(lots) for ladder, lots in zip(book, counts, strict=True))
