"""The market-wide figures of a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.bids.orders import exact
from solvers.double_auction.book import Ladder, worth
from solvers.double_auction.bundles import BUNDLES, NAMES
from solvers.double_auction.models import DoubleCase
from solvers.double_auction.slots import Cleared
from solvers.fields import Carrier
from solvers.horizon import Floats

TRADED: tuple[Carrier, Carrier] = ("electricity", "heat")
PUBLIC_DETAILS = frozenset({"best_welfare", "welfare_given_up", "lots_removed", "bundle_prices"})


def details(slots: Sequence[Cleared], scale: int) -> dict[str, Any]:
    best = sum(worth(slot.book, slot.best) for slot in slots)
    return {
        "best_welfare": best / scale,
        "welfare_given_up": (best - sum(worth(slot.book, slot.traded) for slot in slots)) / scale,
        "lots_removed": sum(sum(slot.best) - sum(slot.traded) for slot in slots),
        "bundle_prices": {
            name: [None if (ticks := slot.prices[b]) is None else ticks / scale for slot in slots]
            for b, name in enumerate(NAMES)
        },
        "optimum_lots": {name: [slot.best[b] for slot in slots] for b, name in enumerate(NAMES)},
        "traded_lots": {name: [slot.traded[b] for slot in slots] for b, name in enumerate(NAMES)},
        "curves": [
            {name: _curve(ladder, scale) for name, ladder in zip(NAMES, slot.book, strict=True) if ladder.lots}
            for slot in slots
        ],
    }


def _curve(ladder: Ladder, scale: int) -> dict[str, list[float]]:
    """Each price, from the highest, with the lots that are bid at it or above."""
    reached = {row.ticks: lots for row, lots in zip(ladder.rows, ladder.starts[1:], strict=True)}
    return {"price": [ticks / scale for ticks in reached], "lots": list(reached.values())}


def carrier_prices(case: DoubleCase, slots: Sequence[Cleared], scale: int) -> dict[Carrier, list[float | None]]:
    """Per kWh: the price of taking the carrier alone or, where no such lot traded, of giving it alone."""
    lot_ticks = exact(case.config.lot_kwh) * scale

    def price(take: int | None, give: int | None) -> float | None:
        return float(take / lot_ticks) if take is not None else None if give is None else float(-give / lot_ticks)

    return {carrier: [price(*slot.prices[2 * c : 2 * c + 2]) for slot in slots] for c, carrier in enumerate(TRADED)}


def load_kw(case: DoubleCase, counts: Sequence[Sequence[int]]) -> Floats:
    """The electricity that is taken by each slot's counts."""
    lots = [sum(n for n, bundle in zip(slot, BUNDLES, strict=True) if bundle[0] > 0) for slot in counts]
    return np.array(lots, dtype=np.float64) * case.config.lot_kwh / case.horizon.hours
