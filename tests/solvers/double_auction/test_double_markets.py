from datetime import date

import pytest

from solvers.cases import example_case, parse_case
from solvers.double_auction.mechanism import MECHANISM
from solvers.errors import InvalidInput
from solvers.mechanism import Bidder
from tests.shared import shared_case
from tests.solvers.builders import clear, payments
from tests.solvers.double_auction.books import buy, market, order, sell, told

LADDER = [*map(buy, (9, 8, 7, 1)), *map(sell, (2, 3, 4, 10))]


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_reduction_removes_two_a_side_and_the_higher_sets_the_price(method):
    result = clear(market(*LADDER, slot_minutes=30), method)
    assert payments(result) == ["8.00", "0.00", "0.00", "0.00", "-3.00", "0.00", "0.00", "0.00"]
    assert told(result, "status") == ["filled", *["removed_by_trade_reduction"] * 2, "priced_out"] * 2
    assert (result.welfare, result.details["best_welfare"], result.details["welfare_given_up"]) == (7, 15, 8)
    assert result.prices == {"electricity": [0.8], "heat": [None]}
    assert result.details["bundle_prices"]["give_electricity"] == [-3]
    assert (result.load_kw.before, result.load_kw.after) == ([80], [20])
    assert result.warnings == []


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_vcg_keeps_the_optimum_at_a_deficit(method):
    result = clear(market(*LADDER, pricing="vcg"), method)
    assert payments(result) == [*["4.00"] * 3, "0.00", *["-7.00"] * 3, "0.00"]
    assert told(result, "price") == [4, 4, 4, None, -7, -7, -7, None]
    assert (result.welfare, result.operator_surplus) == (15, "-9.00")
    assert [result.details["bundle_prices"][name] for name in ("take_electricity", "give_electricity")] == [[4], [-7]]
    assert "deficit" in result.warnings[0]


def test_lots_are_whole_where_the_relaxation_would_split_them():
    result = clear(market(order(1, 1, 5), order(1, -1, 5), sell(1), pricing="vcg"))
    assert result.details["best_welfare"] == 0


def test_a_thin_book_stays_balanced_where_two_of_each_would_not():
    result = clear(market(order(1, 1, 5, 5), order(1, -1, 5, 5), sell(1, 10)))
    assert told(result, "lots_filled") == [3, 3, 6]


def test_a_carrier_that_only_joint_bundles_take_has_its_sellers_price():
    result = clear(market(order(1, 1, 5, 5), sell(2, 5), order(0, -1, -1, 5)))
    assert result.prices == {"electricity": [0.2], "heat": [0.1]}


@pytest.mark.parametrize("pricing", ["trade_reduction", "vcg"])
@pytest.mark.parametrize("bids", [[], [[]], [buy(3, 9)], [buy(1, 9), sell(2, 9)], [buy(3, 0), sell(1, 9)]])
def test_books_without_trade_publish_null_prices(bids, pricing):
    result = clear(market(*bids, pricing=pricing))
    assert result.prices == {"electricity": [None], "heat": [None]}
    assert set(map(tuple, result.details["bundle_prices"].values())) == {(None,)}
    assert (result.welfare, result.operator_surplus) == (0, "0.00")


def test_each_order_is_told_why_in_the_order_of_its_bid():
    result = clear(market([buy(5, 0), order(0, 1, 9), buy(5, 9), buy(5), buy(4)], sell(1, 6)))
    assert told(result, "status") == ["empty", "priced_out", "partly_filled", *["priced_out"] * 2, "partly_filled"]
    words = ["no lots", "other side", "removed some", "received earlier", "no match", "removed the other"]
    assert all(word in reason for word, reason in zip(words, told(result, "reason"), strict=True))
    assert result.details["curves"][0]["take_electricity"] == {"price": [5, 4], "lots": [10, 11]}
    assert "curves" not in MECHANISM.public_details
    assert "one lot" in result.warnings[0] and "home" not in result.warnings[0]
    assert "one lot" in result.participants["home-1"].extra["warnings"][0]


def test_a_trade_worth_exactly_nothing_is_made():
    result = clear(market(order(1, 1, 0.3), sell(0.1), order(0, -1, -0.2), pricing="vcg"))
    assert (told(result, "lots_filled"), result.welfare) == ([1, 1, 1], 0)


def test_rounding_posts_no_deficit():
    result = clear(market(*[buy(0.014)] * 5, sell(0.014, 5)))
    assert payments(result) == ["0.02", "0.01", "0.01", "0.00", "0.00", "-0.04"]


@pytest.mark.parametrize(
    ("pricing", "paid"),
    [("trade_reduction", ["299999999999.40", "-99999999999.80"]), ("vcg", ["100000000000.00", "-300000000000.00"])],
)
def test_a_trillion_lots_clear_to_the_cent(pricing, paid):
    result = clear(market(buy(0.3, 10**12), sell(0.1, 10**12), pricing=pricing))
    assert payments(result) == paid


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (order(0, 0, 1), r"orders\[0\]: the bundle is empty"),
        (order(1, 0, 1, slot=1), r"orders\[0\].slot: is outside"),
        (buy(1, -1), r"orders\[0\].lots"),
        (buy(1, 1.5), r"orders\[0\].lots"),
        (buy(1, 10**12 + 1), r"orders\[0\].lots"),
        (order(2, 0, 1), r"orders\[0\].electricity"),
        (order(1, True, 1), r"orders\[0\].heat"),
        (buy(float("nan")), r"orders\[0\].price"),
    ],
)
def test_bad_orders_are_refused_by_name(bad, words):
    with pytest.raises(InvalidInput, match=words):
        parse_case(market(bad))


def test_a_lot_too_small_to_publish_is_refused():
    with pytest.raises(InvalidInput, match=r"config\.lot_kwh"):
        parse_case(market() | {"config": {"lot_kwh": 1e-7}})


def test_a_producer_only_sells():
    case = parse_case(market([order(-1, -1, -3), order(-1, 1, -1)]))
    MECHANISM.vet(case, case.bids["home-1"], Bidder("home-1", "hub_operator"))
    with pytest.raises(InvalidInput, match=r"^orders\[1\].heat: a producer only sells"):
        MECHANISM.vet(case, case.bids["home-1"], Bidder("home-1", "producer"))


def test_the_example_trades_in_every_slot():
    result = clear(example_case("double_auction", date(2025, 1, 15), "Europe/Berlin", 60, 8))
    assert None not in result.prices["electricity"]
    assert result.welfare > 0.6 * result.details["best_welfare"] > 0


@pytest.mark.parametrize("name", ["double-thin-60", "double-deep-400"])
def test_public_cases(name):
    case, expected = shared_case(name)
    result = clear(case)
    assert result.details["best_welfare"] == pytest.approx(expected["best_welfare"])
    paid = {name: float(entry.payment) for name, entry in result.participants.items()}
    assert paid == pytest.approx(expected["payments"], abs=0.0051)
