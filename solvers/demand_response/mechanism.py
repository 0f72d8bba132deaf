"""The demand response market's entry in the registry."""

from solvers.demand_response.charts import bid_charts
from solvers.demand_response.checks import check_result
from solvers.demand_response.clearing import clear
from solvers.demand_response.display import DISPLAY
from solvers.demand_response.example import example
from solvers.demand_response.models import ResponseBid, ResponseConfig
from solvers.demand_response.vetting import measure
from solvers.mechanism import Mechanism, load_as_import

MECHANISM = Mechanism(
    name="demand_response",
    title="Demand response game",
    summary="A utility pays hubs to lower their load at the peak. The price falls as they offer more.",
    config=ResponseConfig,
    bid=ResponseBid,
    roles=frozenset({"hub_operator"}),
    # Reducing nothing is always allowed, so no well-formed bid can stop the market from clearing.
    vet=lambda terms, bid, bidder: None,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    outside_kwh=load_as_import,
    public_details=frozenset({"method", "rounds", "reduction_kwh"}),
    awards_reductions=True,
)
