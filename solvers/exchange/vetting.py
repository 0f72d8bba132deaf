"""Measures an arriving bid, and refuses the orders that a market, or a bidder's role, does not allow."""

import math
from collections.abc import Iterator
from itertools import islice

from solvers.bids.sizes import measure_of
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem
from solvers.exchange.models import ExchangeBid, ExchangeConfig
from solvers.mechanism import Bidder, Measure, Terms


def fit(terms: Terms[ExchangeConfig], bid: ExchangeBid) -> None:
    least = -math.inf if terms.config.min_price is None else terms.config.min_price
    most = math.inf if terms.config.max_price is None else terms.config.max_price
    below = f"is below the market's min_price, {least}"
    above = f"is above the market's max_price, {most}"
    _refuse_any(
        Problem(f"orders[{n}].price", below if order["price"] < least else above)
        for n, order in enumerate(bid.orders)
        if not least <= order["price"] <= most
    )


def vet(terms: Terms[ExchangeConfig], bid: ExchangeBid, bidder: Bidder) -> None:
    if bidder.role == "producer":
        _refuse_any(
            Problem(f"orders[{n}].side", "a producer may only sell")
            for n, order in enumerate(bid.orders)
            if order["side"] == "buy"
        )


def _refuse_any(problems: Iterator[Problem]) -> None:
    if found := list(islice(problems, MOST_PROBLEMS)):
        raise InvalidInput(*found)


def measure(terms: Terms[ExchangeConfig], bid: ExchangeBid) -> Measure:
    parts_kw = (((o["slot"], o["carrier"], o["side"]), o["kwh"] / terms.horizon.hours) for o in bid.orders)
    return measure_of(parts_kw, (order["price"] for order in bid.orders))
