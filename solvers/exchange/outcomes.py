"""What became of each order, and why."""

from typing import Any

import numpy as np

from solvers.bids.orders import OrderStatus
from solvers.exchange.book import Book, Flags
from solvers.exchange.matching import Match


def order_outcomes(book: Book, found: Match) -> list[dict[str, Any]]:
    """One for each row of the book. The reasons hold no figures, so that a million orders share a few strings."""
    buys = book.buys
    live = book.kwh > 0
    trades = np.array([price is not None for price in found.prices])[book.product]
    has_buyer, has_seller = ((book.total(book.kwh * side) > 0)[book.product] for side in (buys, ~buys))
    first_that_applies: list[tuple[Flags, OrderStatus, str]] = [
        (~live, "empty", "The order is for 0 kWh."),
        (found.whole & buys, "filled", "The clearing price is at or below your price."),
        (found.whole, "filled", "The clearing price is at or above your price."),
        (found.rationed, "partly_filled", "Your price is the clearing price; orders at it share pro rata."),
        (trades & buys, "priced_out", "Buyers who bid more took all that was offered at your price."),
        (trades, "priced_out", "Sellers who asked less met all the demand at your price."),
        (~has_seller, "priced_out", "Nobody offered this carrier in this slot."),
        (~has_buyer, "priced_out", "Nobody bid for this carrier in this slot."),
        (live, "priced_out", "Nothing traded: every seller asked more than any buyer bid."),
    ]
    applies, statuses, reasons = zip(*first_that_applies, strict=True)
    kinds = np.select(applies, list(range(len(applies))))
    return [
        {"status": statuses[kind], "kwh": kwh, "reason": reasons[kind]}
        for kind, kwh in zip(kinds.tolist(), found.filled_kwh.tolist(), strict=True)
    ]
