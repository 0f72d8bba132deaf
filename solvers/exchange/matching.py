"""Crosses the curves: each product's volume and price, and each order's fill."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solvers.bids.orders import exact
from solvers.exchange.book import Book, Flags
from solvers.exchange.curves import Curves
from solvers.exchange.decimals import Wholes
from solvers.horizon import Floats


@dataclass(frozen=True)
class Match:
    prices: list[Fraction | None]
    """By product."""
    shares: dict[int, Fraction]
    """By product, the part that its rationed orders get. The volume ends a step of one curve, so one level at most."""
    bought_units: Wholes
    """By level, as is `sold_units`."""
    sold_units: Wholes
    whole: Flags
    """By order, as are `rationed` and `filled_kwh`."""
    rationed: Flags
    filled_kwh: Floats
    """The nearest float to the exact fill."""


def crossing_units(curves: Curves) -> Wholes:
    """By product, the most that can trade at one price. That has the most welfare, and then the most volume."""
    tradable = np.minimum(curves.demand_units, curves.supply_units)
    return np.array([tradable[span].max(initial=0) for span in curves.spans], dtype=tradable.dtype)


def match(book: Book, curves: Curves, volume_units: Wholes) -> Match:
    volume = volume_units[curves.product]
    level = curves.order_level
    units = curves.order_units
    bought = np.clip(volume - curves.demand_units + curves.buy_units, 0, curves.buy_units)
    sold = np.clip(volume - curves.supply_units + curves.sell_units, 0, curves.sell_units)
    buyers_left = bought < curves.buy_units
    sellers_left = sold < curves.sell_units

    # A seller who trades and a buyer who is left both hold the price up; their opposites hold it down.
    floors = np.where((sold > 0) | buyers_left, curves.price, -np.inf)
    ceilings = np.where((bought > 0) | sellers_left, curves.price, np.inf)
    prices = [
        (exact(floors[span].max()) + exact(ceilings[span].min())) / 2 if traded else None
        for span, traded in zip(curves.spans, volume_units, strict=True)
    ]

    shares = {
        int(curves.product[n]): Fraction(int(got[n]), int(asked[n]))
        for got, asked in ((bought, curves.buy_units), (sold, curves.sell_units))
        for n in np.flatnonzero((got > 0) & (got < asked))
    }
    trades = np.where(book.buys, (bought > 0)[level], (sold > 0)[level]) & (book.kwh > 0)
    left = np.where(book.buys, buyers_left[level], sellers_left[level])
    whole = trades & ~left
    rationed = trades & left
    filled_kwh = np.where(whole, book.kwh, 0.0)
    ratios = {product: (share.numerator, share.denominator * curves.scale) for product, share in shares.items()}
    filled_kwh[rationed] = [
        asked * ratios[product][0] / ratios[product][1]
        for asked, product in zip(units[rationed].tolist(), book.product[rationed].tolist(), strict=True)
    ]
    return Match(prices, shares, bought, sold, whole, rationed, filled_kwh)
