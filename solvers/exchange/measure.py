from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.measures import measure_of
from solvers.mechanism import Measure, Terms


def measure(terms: Terms[ExchangeConfig], bid: ExchangeBid) -> Measure:
    parts_kw = (((o["slot"], o["carrier"], o["side"]), o["kwh"] / terms.horizon.hours) for o in bid.orders)
    return measure_of(parts_kw, (order["price"] for order in bid.orders))
