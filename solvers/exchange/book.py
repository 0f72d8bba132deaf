"""A case's orders as columns."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from solvers.exchange.models import ExchangeCase
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Book:
    """One row for each order, bid after bid. A product is one carrier in one slot."""

    carriers: tuple[Carrier, ...]
    """Electricity, and every other carrier that has an order."""
    slots: int
    bidders: int
    bidder: Indices
    product: Indices
    """The carrier's place in `carriers` times `slots`, plus the slot."""
    buys: Flags
    kwh: Floats
    price: Floats
    """Floats stand in the same order as the decimals that were written, so comparing them is exact."""

    @property
    def products(self) -> int:
        return len(self.carriers) * self.slots

    def by_carrier(self) -> dict[Carrier, slice]:
        """Where each carrier lies in a list of all products."""
        return {carrier: slice(n * self.slots, (n + 1) * self.slots) for n, carrier in enumerate(self.carriers)}

    def taken_kwh(self, filled_kwh: Floats) -> Floats:
        """Purchases less sales: [bidders, products]."""
        cells = self.bidder * self.products + self.product
        signed = np.where(self.buys, filled_kwh, -filled_kwh)
        return np.bincount(cells, signed, self.bidders * self.products).reshape(-1, self.products).astype(np.float64)

    def total(self, values: Floats) -> Floats:
        """Summed over each product's orders."""
        return np.bincount(self.product, values, self.products).astype(np.float64)


def read_book(case: ExchangeCase) -> Book:
    orders = [order for bid in case.bids.values() for order in bid.orders]
    count = len(orders)
    slots = case.horizon.slots
    named = list(map(itemgetter("carrier"), orders))
    present = {"electricity", *named}
    carriers = tuple(carrier for carrier in CARRIERS if carrier in present)
    first_product = {carrier: n * slots for n, carrier in enumerate(carriers)}
    slot = np.fromiter(map(itemgetter("slot"), orders), np.intp, count)
    return Book(
        carriers=carriers,
        slots=slots,
        bidders=len(case.bids),
        bidder=np.repeat(np.arange(len(case.bids)), [len(bid.orders) for bid in case.bids.values()]),
        product=np.fromiter(map(first_product.__getitem__, named), np.intp, count) + slot,
        buys=np.fromiter(map("buy".__eq__, map(itemgetter("side"), orders)), np.bool_, count),
        kwh=np.fromiter(map(itemgetter("kwh"), orders), np.float64, count) + 0.0,
        price=np.fromiter(map(itemgetter("price"), orders), np.float64, count) + 0.0,
    )
