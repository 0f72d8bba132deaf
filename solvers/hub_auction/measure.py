from solvers.hub_auction.models import HubBid, HubConfig
from solvers.measures import measure_of
from solvers.mechanism import Measure, Terms


def measure(terms: Terms[HubConfig], bid: HubBid) -> Measure:
    demands = bid.demands.items()
    return measure_of(
        ((carrier, demand.max_kw) for carrier, demand in demands), (demand.value for _, demand in demands)
    )
