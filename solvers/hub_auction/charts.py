"""Pictures of a hub auction."""

from collections.abc import Mapping

from solvers.devices.charts import dispatch_charts
from solvers.explain.charts import Axis, Chart, Trace, drawable, over_horizon
from solvers.explain.display import Pictures
from solvers.hub_auction.models import HubBid, HubConfig
from solvers.mechanism import Terms
from solvers.result import Result


def bid_charts(terms: Terms[HubConfig], bid: HubBid) -> list[Chart]:
    bounds = [
        Trace(f"{carrier.capitalize()}, {end}", kw, colour=carrier, dashed=end == "at least")
        for carrier, demand in bid.demands.items()
        for end, kw in (("at most", demand.max_kw), ("at least", demand.min_kw))
    ]
    totals = " and ".join(f"{demand.total_kwh:.10g} kWh of {carrier}" for carrier, demand in bid.demands.items())
    return drawable(
        [
            Chart("Power", terms.horizon, Axis("", "kW"), bounds, f"The market places {totals} between these lines."),
            over_horizon(
                "Value",
                terms.horizon,
                f"{terms.currency}/kWh",
                {carrier: demand.value for carrier, demand in bid.demands.items()},
                "What the first kWh of each slot is worth.",
            ),
        ]
    )


def pictures(config: HubConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    charts = dispatch_charts(result.details["dispatch"], result.horizon, "The hub's")
    rounds = result.details.get("trace", [])
    numbers = [played["round"] for played in rounds]
    residuals = [
        # A residual of 0 has no place on a log scale.
        Trace(name, [played[key] or None for played in rounds], numbers, "line")
        for name, key in (("Disagreement (primal)", "primal_residual"), ("Movement (dual)", "dual_residual"))
    ]
    note = "The rounds of ADMM end when the bidders' prices agree and have stopped moving."
    convergence = Chart("Convergence", Axis("Round"), Axis("Residual", kind="log"), residuals, note)
    return Pictures([*charts, *drawable([convergence])])
