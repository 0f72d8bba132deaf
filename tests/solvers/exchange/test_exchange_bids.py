import pytest

from solvers.bids.orders import MOST_ORDERS
from solvers.cases import parse_case
from solvers.errors import InvalidInput
from solvers.exchange.mechanism import MECHANISM
from solvers.mechanism import Bidder
from tests.solvers.exchange.books import book, buy, cleared, sell


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("slot", 2, "outside the horizon"),
        ("slot", -1, "outside the horizon"),
        ("slot", 0.5, "integer"),
        ("slot", True, "integer"),
        ("kwh", -1, "greater than or equal to 0"),
        ("kwh", "1", "number"),
        ("price", float("nan"), "finite"),
        ("price", 1.0000001, "above the market's max_price, 1.0"),
        ("price", -0.01, "below the market's min_price, 0.0"),
        ("side", "bid", "'buy' or 'sell'"),
        ("carrier", "steam", "'heat'"),
        ("kw", 1, "unknown field"),
    ],
)
def test_a_bad_order_is_refused_by_name(field, value, cause):
    with pytest.raises(InvalidInput) as refusal:
        cleared([buy(1, 0.5), buy(1, 0.5) | {field: value}], slots=2, min_price=0, max_price=1)
    (problem,) = refusal.value.problems
    assert problem.field == f"bids[0].orders[1].{field}"
    assert cause in problem.cause


def test_prices_at_the_limits_are_taken():
    assert cleared(buy(1, 1), sell(1, 0), min_price=0, max_price=1).prices["electricity"] == [0.5]


def test_crossed_limits_are_refused():
    with pytest.raises(InvalidInput, match=r"config\.min_price: 2\.0 is above max_price"):
        cleared(min_price=2, max_price=1)


def test_only_a_producer_may_not_buy():
    case = parse_case(book([sell(1, 0.1), buy(1, 0.1)], sell(1, 0.1)))
    MECHANISM.vet(case, case.bids["p0"], Bidder("p0", "prosumer"))
    MECHANISM.vet(case, case.bids["p0"], Bidder("p0", "hub_operator"))
    MECHANISM.vet(case, case.bids["p1"], Bidder("p1", "producer"))
    with pytest.raises(InvalidInput, match=r"^orders\[1\]\.side: a producer may only sell$"):
        MECHANISM.vet(case, case.bids["p0"], Bidder("p0", "producer"))


def test_members_do_not_see_the_curves():
    assert cleared(buy(1, 1)).details.keys() - MECHANISM.public_details == {"curves"}


@pytest.mark.slow
def test_too_many_orders_are_refused():
    with pytest.raises(InvalidInput, match=r"bids\[0\]\.orders: .*at most 1000000"):
        cleared([buy(1, 1)] * (MOST_ORDERS + 1))
