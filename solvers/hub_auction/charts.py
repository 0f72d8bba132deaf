"""Pictures of a hub auction."""

from solvers.charts import Axis, Chart, Trace, drawable, over_horizon
from solvers.hub_auction.models import HubBid, HubConfig
from solvers.mechanism import Terms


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
