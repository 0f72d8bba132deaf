"""Pictures of a network market."""

from solvers.charts import Axis, Chart, Trace, drawable
from solvers.mechanism import Terms
from solvers.network.models import NetworkBid, NetworkConfig


def bid_charts(terms: Terms[NetworkConfig], bid: NetworkBid) -> list[Chart]:
    named = [(f"{n}. {o.side.capitalize()} {o.carrier} at {o.node}", o) for n, o in enumerate(bid.orders, 1)]
    limits = [Trace(name, o.max_kw, colour=o.carrier, dashed=o.side == "sell") for name, o in named]
    prices = [Trace(name, o.price, colour=o.carrier, dashed=o.side == "sell") for name, o in named]
    return drawable(
        [
            Chart("Power", terms.horizon, Axis("", "kW"), limits, "The most that each order trades."),
            Chart("Prices", terms.horizon, Axis("", f"{terms.currency}/kWh"), prices, "For the first kWh of a slot."),
        ]
    )
