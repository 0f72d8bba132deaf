from solvers.measures import measure_of
from solvers.mechanism import Measure, Terms
from solvers.network.models import NetworkBid, NetworkConfig


def measure(terms: Terms[NetworkConfig], bid: NetworkBid) -> Measure:
    return measure_of((((o.carrier, o.side), o.max_kw) for o in bid.orders), (order.price for order in bid.orders))
