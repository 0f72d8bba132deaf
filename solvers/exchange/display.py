"""An exchange's result in words."""

import math

from solvers.exchange.charts import SIDES, pictures
from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.explain.charts import slot_names
from solvers.explain.display import PRICE_DIGITS, Account, Display, Figure, Orders
from solvers.explain.figures import heading
from solvers.result import Entry, Result


def account(config: ExchangeConfig, result: Result, entry: Entry, bid: ExchangeBid) -> Account:
    slots = slot_names(result.horizon)
    unit = f"{result.currency}/kWh"

    def row(n: int) -> list[float | str | None]:
        order = bid.orders[n]
        found = entry.extra["orders"][n]
        slot = order["slot"]
        side = SIDES[order["carrier"], order["side"]]
        figures = [order["kwh"], found["kwh"], order["price"], result.prices[order["carrier"]][slot]]
        return [slots[slot], side.name, *figures, f"{heading(found['status'])}. {found['reason']}"]

    columns = [
        ("Time", None),
        ("Order", None),
        ("Ordered (kWh)", 3),
        ("Traded (kWh)", 3),
        (f"Your price ({unit})", PRICE_DIGITS),
        (f"Clearing price ({unit})", PRICE_DIGITS),
        ("Outcome", None),
    ]
    explanation = (
        "Each carrier has one price in each slot, where supply meets demand. You pay that price for what you bought "
        "and are paid it for what you sold, whatever price your order named."
    )
    return Account(explanation, orders=Orders(columns, len(bid.orders), row))


def figures(result: Result) -> list[Figure]:
    volumes = result.details["volume_kwh"].items()
    return [Figure(f"{carrier.capitalize()} traded", math.fsum(kwh), "kWh", 1) for carrier, kwh in volumes if any(kwh)]


DISPLAY = Display(
    load_note="Electricity that was bid for, and that was bought.",
    price_note="Where supply meets demand.",
    account=account,
    pictures=pictures,
    figures=figures,
)
