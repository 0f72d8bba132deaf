"""The energy community's entry in the registry."""

from solvers.community.charts import bid_charts
from solvers.community.checks import check_result
from solvers.community.clearing import clear, forewarn, tariffs
from solvers.community.display import DISPLAY
from solvers.community.drafting import from_load, from_site
from solvers.community.example import example
from solvers.community.models import CommunityBid, CommunityConfig
from solvers.community.vetting import fit, measure, vet
from solvers.mechanism import Mechanism

MECHANISM = Mechanism(
    name="community",
    title="Energy community",
    summary="Neighbours pool their solar panels, stores and loads, and share what they save against buying alone.",
    config=CommunityConfig,
    bid=CommunityBid,
    roles=frozenset({"prosumer"}),
    vet=vet,
    clear=clear,
    check=check_result,
    example=example,
    measure=measure,
    bid_charts=bid_charts,
    display=DISPLAY,
    from_load=from_load,
    from_site=from_site,
    public_details=frozenset({"gain", "shared_by", "method", "exact", "samples", "max_excess", "max_excess_is_bound"}),
    fit=fit,
    tariffs=tariffs,
    gain=lambda details: float(details["gain"]),
    forewarn=forewarn,
)
