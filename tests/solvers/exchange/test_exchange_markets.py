from datetime import date

import pytest

import hubmarket
from solvers.cases import example_case
from tests.solvers.exchange.books import buy, cleared, outcomes, payments, sell


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize(
    ("orders", "price", "fills"),
    [
        ([buy(5, 0.3), sell(5, 0.1)], 0.2, [5, 5]),
        ([buy(5, 0.3), sell(8, 0.1)], 0.1, [5, 5]),
        ([buy(8, 0.3), sell(5, 0.1)], 0.3, [5, 5]),
        ([buy(5, 0.2), sell(3, 0.2)], 0.2, [3, 3]),
        ([buy(5, 0.5), sell(5, 0.1), buy(1, 0.2), sell(1, 0.3)], 0.25, [5, 5, 0, 0]),
        ([buy(5, -0.1), sell(5, -0.3)], -0.2, [5, 5]),
        ([buy(0.1, 0.4), buy(0.2, 0.4), sell(0.3, 0.2)], 0.3, [0.1, 0.2, 0.3]),
        ([buy(4, 0.3), sell(2, 0.1), sell(6, 0.1)], 0.1, [4, 1, 3]),
        ([buy(5, 0.3), sell(5, 0.1), buy(0, 0.29), sell(0, 0.11)], 0.2, [5, 5, 0, 0]),
        ([], None, []),
        ([[]], None, []),
        ([buy(5, 0.3)], None, [0]),
        ([sell(5, -0.3)], None, [0]),
        ([buy(5, 0.1), sell(5, 0.3)], None, [0, 0]),
        ([buy(0, 0.3), sell(0, 0.1)], None, [0, 0]),
    ],
)
def test_price_and_fills(orders, price, fills, method):
    result = cleared(*orders, method=method)
    assert result.prices == {"electricity": [price]}
    assert outcomes(result, "kwh") == fills
    assert result.operator_surplus == "0.00"


@pytest.mark.parametrize("crumb", [1e-9, 1e-20, 5e-324])
def test_a_crumb_beside_a_huge_order_sets_the_price(crumb):
    result = cleared(buy(1e12, 3), buy(crumb, 3), sell(1e12, 1))
    assert result.prices["electricity"] == [3]
    assert outcomes(result, "status") == ["partly_filled", "partly_filled", "filled"]


def test_sums_beyond_64_bits_stay_exact():
    result = cleared([buy(999_999_999_999.999, 3)] * 10_000, [sell(999_999_999_999.999, 1)] * 10_000)
    assert payments(result) == ["19999999999999980.00", "-19999999999999980.00"]


@pytest.mark.parametrize(
    ("currency", "paid"), [("EUR", ["0.34", "0.33", "0.33", "-1.00", "0.00"]), ("JPY", ["1", "0", "0", "-1", "0"])]
)
def test_the_odd_minor_unit_goes_to_the_first_of_equals(currency, paid):
    assert payments(cleared(*[buy(1, 1)] * 3, sell(1, 0.5), buy(1, 0.1), currency=currency)) == paid


def test_a_seller_pays_at_a_negative_price():
    assert payments(cleared(buy(10, -0.1), sell(10, -0.3))) == ["-2.00", "2.00"]


def test_each_order_is_told_why():
    expected = [
        (buy(2, 0.5), "filled", "at or below"),
        (sell(1, 0.1), "filled", "at or above"),
        (sell(4, 0.2), "partly_filled", "pro rata"),
        (buy(1, 0.1), "priced_out", "Buyers who bid more"),
        (sell(1, 0.9), "priced_out", "Sellers who asked less"),
        (buy(0, 0.9), "empty", "0 kWh"),
        (buy(1, 0.9, carrier="heat"), "priced_out", "Nobody offered"),
        (sell(1, 0.1, carrier="gas"), "priced_out", "Nobody bid"),
        (buy(1, 0.1, slot=1), "priced_out", "Nothing traded"),
        (sell(1, 0.2, slot=1), "priced_out", "Nothing traded"),
    ]
    orders, statuses, phrases = map(list, zip(*expected, strict=True))
    result = cleared(orders, slots=2)
    assert outcomes(result, "status") == statuses
    assert all(phrase in reason for phrase, reason in zip(phrases, outcomes(result, "reason"), strict=True))


def test_curves_volumes_and_load():
    result = cleared([buy(1, 0.4), buy(2, 0.4), buy(4, 0.1)], [sell(5, 0.2), sell(0, 0.3)], slots=2, slot_minutes=30)
    nothing = {"price": [], "kwh": []}
    assert result.details["curves"]["electricity"] == [
        {"buy": {"price": [0.4, 0.1], "kwh": [3, 7]}, "sell": {"price": [0.2], "kwh": [5]}},
        {"buy": nothing, "sell": nothing},
    ]
    assert result.details["volume_kwh"] == {"electricity": [3, 0]}
    assert (result.load_kw.before, result.load_kw.after, result.welfare) == ([14, 0], [6, 0], 0.6)


@pytest.mark.parametrize("day", [date(2025, 1, 15), date(2025, 3, 30), date(2025, 7, 15)])
def test_the_example_trades_power_and_heat_in_every_slot(day):
    result = hubmarket.clear(example_case("exchange", day, "Europe/Berlin", 60, 8))
    for carrier in ("electricity", "heat"):
        assert None not in result.prices[carrier]
        assert len(set(result.prices[carrier])) > 2
