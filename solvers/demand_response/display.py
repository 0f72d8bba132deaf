"""A demand response market's result in words."""

import math

from solvers.demand_response.charts import pictures
from solvers.demand_response.models import ResponseBid, ResponseConfig
from solvers.explain.charts import drawable, stacked
from solvers.explain.display import Account, Display, Figure, amount
from solvers.result import Entry, Result


def account(config: ResponseConfig, result: Result, entry: Entry, bid: ResponseBid) -> Account:
    extra = entry.extra
    currency = result.currency
    lines = [
        amount("Revenue from the market", extra["revenue"], currency),
        amount("Less compensation to your households", -extra["compensation"], currency),
        amount("Result of your boilers", extra["boiler_result"], currency),
        amount("Your profit", extra["profit"], currency, total=True),
    ]
    explanation = (
        "You are paid each slot's price for every kWh that you give up. The price falls as the hubs reduce more, and "
        "your award is the reduction that earns you most, given what the other hubs do."
    )
    chart = stacked("Your reductions by resource", result.horizon, "kWh", extra["reduction_kwh"].items())
    return Account(explanation, lines, drawable([chart]))


DISPLAY = Display(
    load_note="The forecast load, and that load less the hubs' reductions.",
    price_note="What the hubs are paid for each kWh given up.",
    account=account,
    pictures=pictures,
    figures=lambda result: [Figure("Load given up", math.fsum(result.details["reduction_kwh"]), "kWh", 1)],
)
