"""Pictures of an exchange."""

from collections.abc import Mapping

from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.explain.charts import Axis, Chart, Trace, drawable, over_horizon, slot_names
from solvers.explain.display import Pictures, choose, choose_slot
from solvers.explain.order_charts import Side, order_charts
from solvers.fields import CARRIERS
from solvers.mechanism import Terms
from solvers.result import Result

SIDES = {(c, side): Side(f"{side.capitalize()} {c}", c, side == "sell") for c in CARRIERS for side in ("buy", "sell")}


def bid_charts(terms: Terms[ExchangeConfig], bid: ExchangeBid) -> list[Chart]:
    orders = ((SIDES[o["carrier"], o["side"]], o["slot"], o["kwh"], o["price"]) for o in bid.orders)
    return order_charts(orders, terms.horizon, "kWh", f"{terms.currency}/kWh")


def pictures(config: ExchangeConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    curves = result.details["curves"]
    volumes = result.details["volume_kwh"]
    ordered = [c for c in CARRIERS if any(side["kwh"] for slot in curves.get(c, ()) for side in slot.values())]
    if not ordered:
        return Pictures()
    carrier = choose(chosen, "carrier", {c: c.capitalize() for c in ordered}, ordered[0])
    by_slot = curves[carrier.value]
    volume_kwh = volumes[carrier.value]
    interest = [
        kwh or -(not (at["buy"]["kwh"] or at["sell"]["kwh"])) for kwh, at in zip(volume_kwh, by_slot, strict=True)
    ]
    choice = choose_slot(chosen, result.horizon, interest)
    slot = int(choice.value)
    price = next(prices[slot] for c, prices in result.prices.items() if c == carrier.value)
    buy = by_slot[slot]["buy"]
    sell = by_slot[slot]["sell"]
    traces = [
        Trace("Demand", buy["price"], buy["kwh"], "curve", carrier.value),
        Trace("Supply", sell["price"], sell["kwh"], "curve", carrier.value, dashed=True),
        Trace("Cleared", [price], [volume_kwh[slot]], "points", "main"),
    ]
    title = f"Supply and demand: {carrier.value}, {slot_names(result.horizon)[slot]}"
    note = "Nothing traded in this slot." if price is None else "Orders trade up to where the curves meet."
    chart = Chart(title, Axis("Energy", "kWh"), Axis("Price", f"{result.currency}/kWh"), traces, note)
    traded = over_horizon("Energy traded", result.horizon, "kWh", {c: volumes[c] for c in ordered}, "In each slot.")
    return Pictures(drawable([chart, traded]), [choice, carrier])
