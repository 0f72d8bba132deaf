from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.measures import measure_of
from solvers.mechanism import Measure, Terms


def measure(terms: Terms[DoubleConfig], bid: DoubleBid) -> Measure:
    lot_kw = terms.config.lot_kwh / terms.horizon.hours
    parts_kw = (
        ((order.slot, carrier, direction), order.lots * lot_kw)
        for order in bid.orders
        for carrier, direction in (("electricity", order.electricity), ("heat", order.heat))
        if direction
    )
    return measure_of(parts_kw, (order.price for order in bid.orders))
