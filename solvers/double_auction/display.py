"""A double auction's result in words."""

from solvers.double_auction.charts import SIDES, pictures
from solvers.double_auction.models import DoubleBid, DoubleConfig
from solvers.explain.charts import slot_names
from solvers.explain.display import PRICE_DIGITS, Account, Display, Figure, Orders, amount
from solvers.explain.figures import heading
from solvers.result import Entry, Result

RULES = {
    "trade_reduction": "The lowest winning bids of each bundle do not trade, and set the price for those that do.",
    "vcg": "Every good trade is made, and each bidder pays what it costs the others. The operator bears any deficit.",
}
EXPLAINED = {
    "trade_reduction": "For each lot that traded you pay its bundle's price in that slot, or are paid it where it is "
    "negative. The lowest winning bids of each bundle are left out and set that price, so it is never worse for you "
    "than your own.",
    "vcg": "In each slot you pay what your trades cost the other bidders, or are paid what they gain by them. Where "
    "several of your orders trade in one slot, that amount is for all of them and has no price per lot.",
}


def account(config: DoubleConfig, result: Result, entry: Entry, bid: DoubleBid) -> Account:
    slots = slot_names(result.horizon)
    unit = f"{result.currency}/lot"

    def row(n: int) -> list[float | str | None]:
        order = bid.orders[n]
        found = entry.extra["orders"][n]
        figures = [order.lots, found["lots_filled"], order.price, found["price"]]
        outcome = f"{heading(found['status'])}. {found['reason']}"
        return [slots[order.slot], SIDES[order.electricity, order.heat].name, *figures, outcome]

    columns = [
        ("Time", None),
        ("Order", None),
        ("Lots ordered", 0),
        ("Lots traded", 0),
        (f"Your price ({unit})", PRICE_DIGITS),
        (f"Paid ({unit})", PRICE_DIGITS),
        ("Outcome", None),
    ]
    explanation = f"{EXPLAINED[config.pricing]} A lot is {config.lot_kwh:g} kWh of each carrier in it."
    return Account(explanation, orders=Orders(columns, len(bid.orders), row))


def figures(result: Result) -> list[Figure]:
    return [
        amount("Best possible welfare", result.details["best_welfare"], result.currency),
        amount("Welfare given up", result.details["welfare_given_up"], result.currency),
        Figure("Lots removed by trade reduction", result.details["lots_removed"], digits=0),
    ]


DISPLAY = Display(
    load_note="Electricity that was bid for, and that was bought.",
    price_note="Of each carrier traded alone. Bills follow the bundles.",
    account=account,
    pictures=pictures,
    figures=figures,
    rules=RULES,
)
