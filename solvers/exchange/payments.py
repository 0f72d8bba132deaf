"""The money of a match, as exact fractions."""

import math
from fractions import Fraction
from itertools import pairwise
from operator import mul

import numpy as np

from solvers.exchange.book import Book
from solvers.exchange.curves import Curves
from solvers.exchange.decimals import as_wholes, sums
from solvers.exchange.matching import Match


def payments(book: Book, curves: Curves, found: Match) -> list[Fraction]:
    """What each bidder pays for its fills, at the clearing prices."""
    prices = [price or Fraction(0) for price in found.prices]
    # What a kWh of an order costs: each product's price if the order is filled, and its share of that if rationed.
    rates = prices + [price * found.shares.get(product, 0) for product, price in enumerate(prices)]
    numerators, denominators = np.array([rate.as_integer_ratio() for rate in rates], dtype=object).T
    trades = found.whole | found.rationed
    keys = book.bidder * len(rates) + found.rationed * book.products + book.product
    cells, cell = np.unique(keys[trades], return_inverse=True)
    bidder, rate = np.divmod(cells, len(rates))
    units = sums(cell, np.where(book.buys, curves.order_units, -curves.order_units)[trades], len(cells))
    owed = (units.astype(object) * numerators[rate]).tolist()
    over = denominators[rate].tolist()
    edges = np.searchsorted(bidder, np.arange(book.bidders + 1)).tolist()
    return [_sum(owed[start:end], over[start:end]) / curves.scale for start, end in pairwise(edges)]


def _sum(numerators: list[int], denominators: list[int]) -> Fraction:
    """Adds fractions over one common denominator, since adding them one by one is slow."""
    common = math.lcm(*set(denominators))
    return Fraction(sum(n * (common // d) for n, d in zip(numerators, denominators, strict=True)), common)


def welfare(curves: Curves, found: Match) -> Fraction:
    """What the buyers bid for their fills, less what the sellers asked for theirs."""
    net_units = found.bought_units - found.sold_units
    levels = np.flatnonzero(net_units)
    prices, scale = as_wholes(curves.price[levels])
    return Fraction(sum(map(mul, prices.tolist(), net_units[levels].tolist())), scale * curves.scale)
