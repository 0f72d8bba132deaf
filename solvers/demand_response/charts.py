"""Pictures of a demand response market."""

from collections.abc import Mapping

from solvers.demand_response.models import ResponseBid, ResponseConfig
from solvers.explain.charts import Chart, drawable, over_horizon, stacked
from solvers.explain.display import Pictures
from solvers.mechanism import Terms
from solvers.result import Result


def bid_charts(terms: Terms[ResponseConfig], bid: ResponseBid) -> list[Chart]:
    offered = [(resource.name, resource.max_kwh) for resource in bid.resources]
    owed = {resource.name: resource.compensation for resource in bid.resources}
    return drawable(
        [
            stacked("Load that can be switched off", terms.horizon, "kWh", offered, "The most in each slot."),
            over_horizon("Compensation to households", terms.horizon, f"{terms.currency}/kWh", owed),
        ]
    )


def pictures(config: ResponseConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    horizon = result.horizon
    hubs = [(name, -horizon.array(entry.energy_kwh["electricity"])) for name, entry in result.participants.items()]
    rest_kwh = horizon.array(result.details["reduction_kwh"]) - sum(kwh for _, kwh in hubs)
    reductions = [*hubs, ("Hubs on other pages", rest_kwh)]
    return Pictures(drawable([stacked("Reductions by hub", horizon, "kWh", reductions, "Load given up in each slot.")]))
