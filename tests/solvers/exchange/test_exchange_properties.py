import random
from fractions import Fraction

import pytest

from solvers.cases import parse_case
from solvers.exchange.clearing import clear
from solvers.mechanism import Options
from tests.solvers.exchange.books import book, buy, cleared, outcomes, sell

SHAPES = {
    "thin": (6, lambda rng: (rng.randrange(4) / 10, rng.randrange(-3, 6) / 10)),
    "deep": (120, lambda rng: (rng.randrange(5000) / 1000, rng.randrange(-50, 200) / 1000)),
    "tied": (60, lambda rng: (rng.randrange(4) / 10, rng.randrange(3) / 10)),
    "unrounded": (30, lambda rng: (rng.random() * 100, rng.gauss(0, 1))),
}
books = pytest.mark.parametrize(("shape", "seed"), [(shape, seed) for shape in SHAPES for seed in range(10)])


def random_bids(shape, seed):
    rng, (count, draw) = random.Random(seed), SHAPES[shape]
    orders = [rng.choice([buy, sell])(*draw(rng), slot=rng.randrange(2)) for _ in range(count)]
    return [orders[n::5] for n in range(5)]


def written(order):
    return Fraction(str(order["kwh"])), Fraction(str(order["price"])), 1 if order["side"] == "buy" else -1


def by_definition(orders):
    """Tries every named price: the middle of those that clear, and each order's signed fill there."""

    def wanted(side, price, ties):
        return sum(q for q, p, s in orders if s == side and (s * p > s * price or (ties and p == price)))

    clearing = [p for _, p, _ in orders if all(wanted(s, p, False) <= wanted(-s, p, True) for s in (1, -1))]
    price = (min(clearing) + max(clearing)) / 2 if clearing else 0
    volume = min(wanted(1, price, True), wanted(-1, price, True))

    def fill(q, p, s):
        if p != price or not q:
            return s * q * (s * p > s * price)
        return s * q * (volume - wanted(s, p, False)) / (wanted(s, p, True) - wanted(s, p, False))

    return (price if volume else None), fill


@books
def test_prices_fills_and_payments_are_exactly_those_of_the_definition(shape, seed):
    bids = random_bids(shape, seed)
    outcome = clear(parse_case(book(*bids, slots=2)), Options())
    slots = [by_definition([written(o) for bid in bids for o in bid if o["slot"] == slot]) for slot in range(2)]
    assert outcome.prices["electricity"] == [None if price is None else float(price) for price, _ in slots]
    for bid, award in zip(bids, outcome.awards.values(), strict=True):
        fills = [slots[o["slot"]][1](*written(o)) for o in bid]
        assert [o["kwh"] for o in award.extra["orders"]] == [float(abs(kwh)) for kwh in fills]
        assert award.payment == sum(kwh * (slots[o["slot"]][0] or 0) for kwh, o in zip(fills, bid, strict=True))
        assert award.payment <= sum(kwh * written(o)[1] for kwh, o in zip(fills, bid, strict=True))
    assert sum(award.payment for award in outcome.awards.values()) == 0


@books
def test_the_linear_program_gives_the_same_result(shape, seed):
    fast, plain = (cleared(*random_bids(shape, seed), slots=2, method=method) for method in ("fast", "plain"))
    assert (fast.welfare, fast.prices, fast.participants) == (plain.welfare, plain.prices, plain.participants)


@books
def test_the_order_of_arrival_changes_no_fill(shape, seed):
    bids = random_bids(shape, seed)
    forward, backward = cleared(*bids, slots=2), cleared(*(bid[::-1] for bid in bids[::-1]), slots=2)
    assert forward.prices == backward.prices
    assert outcomes(forward, "kwh") == outcomes(backward, "kwh")[::-1]
