"""Pictures of a double auction."""

from collections.abc import Mapping

from solvers.double_auction.bundles import BUNDLES, NAMES
from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.explain.charts import Axis, Chart, Trace, drawable, slot_names
from solvers.explain.display import Pictures, choose, choose_slot
from solvers.explain.order_charts import Side, order_charts
from solvers.mechanism import Terms
from solvers.result import Result

AXES = (
    ("Take electricity", "Give electricity", "electricity"),
    ("Take heat", "Give heat", "heat"),
    ("Take both", "Give both", "main"),
    ("Take electricity, give heat", "Give electricity, take heat", "muted"),
)
"""Opposite bundles and their colour, in the order of BUNDLES."""
PAIRS = ("Electricity", "Heat", "Both together", "One for the other")
SIDES = {bundle: Side(AXES[b // 2][b % 2], AXES[b // 2][2], bool(b % 2)) for b, bundle in enumerate(BUNDLES)}


def bid_charts(terms: Terms[DoubleConfig], bid: DoubleBid) -> list[Chart]:
    orders = ((SIDES[order.electricity, order.heat], order.slot, order.lots, order.price) for order in bid.orders)
    return order_charts(orders, terms.horizon, "lots", f"{terms.currency}/lot")


def pictures(config: DoubleConfig, result: Result, chosen: Mapping[str, str]) -> Pictures:
    details = result.details
    horizon = result.horizon
    named = {name for slot in details["curves"] for name in slot}
    pairs = {NAMES[2 * a]: pair for a, pair in enumerate(PAIRS) if named & {*NAMES[2 * a : 2 * a + 2]}}
    if not pairs:
        return Pictures()
    bundle = choose(chosen, "bundle", pairs, next(iter(pairs)))
    first = NAMES.index(bundle.value)
    take, give = NAMES[first : first + 2]
    interest = [
        details["traded_lots"][take][slot] + details["traded_lots"][give][slot] + (take in curves or give in curves)
        for slot, curves in enumerate(details["curves"])
    ]
    choice = choose_slot(chosen, horizon, interest)
    slot = int(choice.value)
    traces = []
    # A seller bids a negative price, which is drawn as the price that it asks.
    for b, sign in ((first, 1), (first + 1, -1)):
        side = SIDES[BUNDLES[b]]
        name = NAMES[b]
        if curve := details["curves"][slot].get(name):
            prices = [sign * price for price in curve["price"]]
            traces.append(Trace(side.name, prices, curve["lots"], "curve", side.colour, side.gives))
        if (price := details["bundle_prices"][name][slot]) is not None:
            lots = details["traded_lots"][name][slot]
            traces.append(Trace(f"Cleared: {side.name.lower()}", [sign * price], [lots], "points"))
    note = f"A lot is {config.lot_kwh:g} kWh. A bundle also trades with other bundles, so its two sides need not match."
    title = f"Supply and demand: {slot_names(horizon)[slot]}"
    curves = Chart(title, Axis("Lots"), Axis("Price", f"{result.currency}/lot"), traces, note)
    best, traded = (
        [sum(n) for n in zip(*details[key].values(), strict=True)] for key in ("optimum_lots", "traded_lots")
    )
    counts = [Trace("Best possible", best, colour="muted", dashed=True), Trace("Traded", traded, colour="main")]
    volume = Chart("Lots traded", horizon, Axis("", "lots"), counts, "Of all bundles, taken and given.")
    return Pictures(drawable([curves, volume]), [choice, bundle])
