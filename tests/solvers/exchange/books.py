"""Small order books, written as the documents that a user would send."""

import hubmarket
from tests.solvers.builders import horizon


def buy(kwh, price, slot=0, carrier="electricity"):
    return {"slot": slot, "carrier": carrier, "side": "buy", "kwh": kwh, "price": price}


def sell(*fields, **named):
    return buy(*fields, **named) | {"side": "sell"}


def book(*bids, slots=1, slot_minutes=60, currency="EUR", **config):
    """Each bid is an order or a list of them. The bidders are p0, p1 and so on."""
    named = [{"participant": f"p{n}", "orders": b if isinstance(b, list) else [b]} for n, b in enumerate(bids)]
    head = {"mechanism": "exchange", "currency": currency, "horizon": horizon(slots, slot_minutes)}
    return head | {"config": config, "bids": named}


def cleared(*bids, method="fast", **terms):
    return hubmarket.clear(book(*bids, **terms), method=method)


def outcomes(result, key):
    return [outcome[key] for entry in result.participants.values() for outcome in entry.extra["orders"]]


def payments(result):
    return [entry.payment for entry in result.participants.values()]
