"""Measures an arriving bid, and refuses the orders that its bidder's role does not allow."""

from solvers.bids.sizes import measure_of
from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem
from solvers.mechanism import Bidder, Measure, Terms


def measure(terms: Terms[DoubleConfig], bid: DoubleBid) -> Measure:
    lot_kw = terms.config.lot_kwh / terms.horizon.hours
    parts_kw = (
        ((order.slot, carrier, direction), order.lots * lot_kw)
        for order in bid.orders
        for carrier, direction in (("electricity", order.electricity), ("heat", order.heat))
        if direction
    )
    return measure_of(parts_kw, (order.price for order in bid.orders))


def vet(terms: Terms[DoubleConfig], bid: DoubleBid, bidder: Bidder) -> None:
    if bidder.role != "producer":
        return
    problems = [
        Problem(f"orders[{n}].{carrier}", f"a producer only sells, but this order takes {carrier}")
        for n, order in enumerate(bid.orders)
        for carrier in ("electricity", "heat")
        if getattr(order, carrier) > 0
    ]
    if problems:
        raise InvalidInput(*problems[:MOST_PROBLEMS])
