"""Pictures of an exchange."""

from solvers.charts import Chart
from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.fields import CARRIERS
from solvers.mechanism import Terms
from solvers.order_charts import Side, order_charts

SIDES = {(c, side): Side(f"{side.capitalize()} {c}", c, side == "sell") for c in CARRIERS for side in ("buy", "sell")}


def bid_charts(terms: Terms[ExchangeConfig], bid: ExchangeBid) -> list[Chart]:
    orders = ((SIDES[o["carrier"], o["side"]], o["slot"], o["kwh"], o["price"]) for o in bid.orders)
    return order_charts(orders, terms.horizon, "kWh", f"{terms.currency}/kWh")
