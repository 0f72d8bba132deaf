"""Pictures of a demand response market."""

from solvers.charts import Chart, drawable, over_horizon, stacked
from solvers.demand_response.models import ResponseBid, ResponseConfig
from solvers.mechanism import Terms


def bid_charts(terms: Terms[ResponseConfig], bid: ResponseBid) -> list[Chart]:
    offered = [(resource.name, resource.max_kwh) for resource in bid.resources]
    owed = {resource.name: resource.compensation for resource in bid.resources}
    return drawable(
        [
            stacked("Load that can be switched off", terms.horizon, "kWh", offered, "The most in each slot."),
            over_horizon("Compensation to households", terms.horizon, f"{terms.currency}/kWh", owed),
        ]
    )
