"""The hub auction's entry in the registry."""

from solvers.devices.warnings import sun_warnings
from solvers.hub_auction.charts import bid_charts
from solvers.hub_auction.checks import check_result
from solvers.hub_auction.clearing import clear, forewarn, outside_kwh
from solvers.hub_auction.display import DISPLAY
from solvers.hub_auction.distributed.messages import answer
from solvers.hub_auction.drafting import as_one_bid, from_day, from_load, from_site
from solvers.hub_auction.example import example
from solvers.hub_auction.models import HubBid, HubConfig
from solvers.hub_auction.vetting import measure, vet
from solvers.mechanism import Mechanism

MECHANISM = Mechanism(
    name="hub_auction",
    title="Energy hub auction",
    summary="One hub supplies electricity, heat and cooling. Customers say what they need and how far it can "
    "shift, and the hub plans the day for the most welfare.",
    config=HubConfig,
    bid=HubBid,
    roles=frozenset({"prosumer", "hub_operator"}),
    vet=vet,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    from_load=from_load,
    from_site=from_site,
    as_one_bid=as_one_bid,
    from_day=from_day,
    public_details=frozenset({"method", "rounds", "converged"}),
    answer=answer,
    outside_kwh=outside_kwh,
    forewarn=lambda terms: [*forewarn(terms), *sun_warnings(terms.config.devices, terms.horizon)],
)
