"""Demand and supply, summed by price. A quantity in `units` is kWh times the curves' scale."""

from dataclasses import dataclass

import numpy as np

from solvers.exchange.book import Book, Indices
from solvers.exchange.decimals import Wholes, as_floats, as_wholes, sums
from solvers.horizon import Floats


@dataclass(frozen=True)
class Curves:
    """One row for each level: a price that is named in a product. By product, then by rising price."""

    scale: int
    order_units: Wholes
    order_level: Indices
    product: Indices
    price: Floats
    buy_units: Wholes
    sell_units: Wholes
    demand_units: Wholes
    """Bid for at this price or above."""
    supply_units: Wholes
    """Offered at this price or below."""
    spans: list[slice]
    """Each product's levels."""

    def plot(self, product: int) -> dict[str, dict[str, list[float]]]:
        """Each side in merit order: its prices, and the kWh up to and including each."""
        span = self.spans[product]
        return {
            "buy": self._steps(span.start + np.flatnonzero(self.buy_units[span])[::-1], self.demand_units),
            "sell": self._steps(span.start + np.flatnonzero(self.sell_units[span]), self.supply_units),
        }

    def _steps(self, levels: Indices, units: Wholes) -> dict[str, list[float]]:
        return {"price": self.price[levels].tolist(), "kwh": as_floats(units[levels], self.scale).tolist()}


def build_curves(book: Book) -> Curves:
    units, scale = as_wholes(book.kwh)
    prices, rank = np.unique(book.price, return_inverse=True)
    keys, level = np.unique(book.product * len(prices) + rank, return_inverse=True)
    product, level_rank = np.divmod(keys, max(len(prices), 1))
    buy, sell = (sums(level[side], units[side], len(keys)) for side in (book.buys, ~book.buys))
    edges = np.searchsorted(product, np.arange(book.products + 1))
    bid_before, offered_before = (np.concatenate([np.zeros(1, units.dtype), np.cumsum(side)]) for side in (buy, sell))
    return Curves(
        scale=scale,
        order_units=units,
        order_level=level,
        product=product,
        price=prices[level_rank],
        buy_units=buy,
        sell_units=sell,
        demand_units=bid_before[edges[product + 1]] - bid_before[:-1],
        supply_units=offered_before[1:] - offered_before[edges[product]],
        spans=list(map(slice, edges[:-1].tolist(), edges[1:].tolist())),
    )
