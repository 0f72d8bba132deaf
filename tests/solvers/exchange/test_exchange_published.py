"""Against the system prices that the Japan Electric Power Exchange published."""

import csv
from decimal import Decimal

import pytest

import hubmarket
from tests.shared import shared_case, shared_path
from tests.solvers.exchange.books import buy, cleared, sell


def rows(name):
    return list(csv.reader(shared_path(f"data/order-books/{name}.csv").read_text("utf-8").splitlines()))[1:]


def orders_of(day):
    """The steps of the cumulative curves, from MW in a half hour to kWh."""
    slots = [[] for _ in range(48)]
    for _, code, price, sell_mw, buy_mw, _ in rows(f"spot_bid_curves_{day}_system"):
        slots[int(code) - 1].append((float(price), Decimal(sell_mw) * 500, Decimal(buy_mw) * 500))
    for slot, points in enumerate(slots):
        for n, (price, supply, demand) in enumerate(points):
            yield sell(float(supply - (points[n - 1][1] if n else 0)), price, slot)
            yield buy(float(demand - (points[n + 1][2] if n + 1 < len(points) else 0)), price, slot)


def test_the_shared_case():
    case, expected = shared_case("exchange-jepx-2024-01-15")
    result = hubmarket.clear(case)
    assert result.prices == expected["prices"]
    assert result.welfare == pytest.approx(expected["welfare"], rel=1e-12)


@pytest.mark.parametrize(("day", "different"), [("20240115", {}), ("20240504", {})])
def test_prices_from_the_published_curves(day, different):
    prices = cleared(list(orders_of(day)), slots=48, slot_minutes=30, currency="JPY").prices["electricity"]
    published = [float(row[5]) for row in rows(f"spot_summary_{day}")]
    pairs = enumerate(zip(prices, published, strict=True))
    assert {slot: (ours, theirs) for slot, (ours, theirs) in pairs if ours != theirs} == different
