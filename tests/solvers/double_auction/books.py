"""Small double auctions, written as the documents that a user would send."""

import random

from solvers.double_auction.bundles import BUNDLES
from tests.solvers.builders import horizon


def order(electricity, heat, price, lots=1, slot=0):
    return {"slot": slot, "electricity": electricity, "heat": heat, "price": price, "lots": lots}


def buy(price, lots=1):
    return order(1, 0, price, lots)


def sell(price, lots=1):
    return order(-1, 0, -price, lots)


def market(*bids, pricing="trade_reduction", slots=1, slot_minutes=60):
    """Each bid is an order or a list of them."""
    return {
        "mechanism": "double_auction",
        "currency": "EUR",
        "horizon": horizon(slots, slot_minutes),
        "config": {"pricing": pricing, "lot_kwh": 10},
        "bids": [
            {"participant": f"home-{n + 1}", "orders": bid if isinstance(bid, list) else [bid]}
            for n, bid in enumerate(bids)
        ],
    }


def random_bids(kind, seed, most_lots=1, most_orders=1):
    """A thin, deep or tied book."""
    rng = random.Random(f"{kind} {seed}")
    bundles = BUNDLES if kind == "deep" else rng.sample(BUNDLES, rng.randint(4, 8))

    def one():
        e, h = rng.choice(bundles)
        noise = rng.choice([-0.1, 0, 0.1, 0.2]) if kind == "tied" else rng.gauss(0.2, 0.5)
        return order(e, h, round(0.7 * e + 0.3 * h + noise, 2), rng.randint(1, most_lots))

    bidders = {"thin": rng.randint(2, 20), "deep": 70, "tied": 35}[kind]
    return [[one() for _ in range(rng.randint(1, most_orders))] for _ in range(bidders)]


def told(result, key):
    return [found[key] for entry in result.participants.values() for found in entry.extra["orders"]]
