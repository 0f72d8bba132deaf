"""Measures an arriving bid. Reducing nothing is always allowed, so none is refused."""

from solvers.bids.sizes import measure_of
from solvers.demand_response.models import ResponseBid, ResponseConfig
from solvers.mechanism import Measure, Terms


def measure(terms: Terms[ResponseConfig], bid: ResponseBid) -> Measure:
    horizon = terms.horizon
    parts_kw = (("reduction", horizon.array(resource.max_kwh) / horizon.hours) for resource in bid.resources)
    return measure_of(parts_kw, (resource.compensation for resource in bid.resources))
