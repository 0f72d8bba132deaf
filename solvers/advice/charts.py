"""Pictures of advice."""

from solvers.advice.answer import Advice
from solvers.devices.charts import dispatch_charts
from solvers.explain.charts import Axis, Chart, Trace, drawable
from solvers.horizon import Horizon, parse
from solvers.network.charts import order_charts
from solvers.network.models import NetworkBid


def advice_charts(advice: Advice, horizon: Horizon) -> list[Chart]:
    trades = [
        Trace(f"{carrier.capitalize()} {side}", kw, colour=carrier, dashed=side == "sold")
        for carrier, market in advice.markets.items()
        for side, kw in (("bought", market.bought_kw), ("sold", market.sold_kw))
        if any(kw)
    ]
    return [
        *order_charts(parse(NetworkBid, advice.bid, horizon), horizon, advice.currency),
        *drawable([Chart("What the bid trades", horizon, Axis("", "kW"), trades, "In the market that was assumed.")]),
        *dispatch_charts(advice.dispatch, horizon, "The hub's"),
    ]
