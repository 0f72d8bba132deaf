import pytest

from solvers import clearing
from solvers.cases import parse_case
from solvers.result import Result
from tests.solvers.exchange.books import book, buy, sell

CASE = parse_case(book(buy(4, 0.3), sell(2, 0.1), sell(6, 0.1), buy(1, 0.05)))
TAMPERINGS = [
    ("result_complete", "participants.p0.orders", []),
    ("result_complete", "participants.p0.orders.0.status", "lost"),
    ("result_complete", "prices.electricity", [0.1, 0.1]),
    ("order_limits", "participants.p1.orders.0.kwh", 2.5),
    ("order_limits", "participants.p3.orders.0.status", "empty"),
    ("order_limits", "participants.p0.orders.0.kwh", float("nan")),
    ("energy_balance", "participants.p1.orders.0.kwh", 1.000001),
    ("energy_balance", "details.volume_kwh.electricity", [5]),
    ("energy_matches_orders", "participants.p0.energy_kwh.electricity", [4.001]),
    ("price_limits", "prices.electricity", [0.09]),
    ("price_limits", "prices.electricity", [None]),
    ("most_volume", "participants.p0.orders.0.status", "partly_filled"),
    ("middle_price", "prices.electricity", [0.2]),
    ("pro_rata", "participants.p1.orders.0.kwh", 2),
    ("pay_as_clear", "participants.p0.payment", "0.42"),
    ("no_surplus", "operator_surplus", "0.01"),
    ("welfare", "welfare", 0.8001),
]


@pytest.mark.parametrize(("name", "path", "value"), TAMPERINGS)
def test_a_tampered_result_fails(name, path, value):
    place = document = clearing.clear(CASE).model_dump()
    *parents, last = path.split(".")
    for key in parents:
        place = place[int(key) if key.isdigit() else key]
    place[last] = value
    assert name in [c.name for c in clearing.run_checks(CASE, Result.model_validate(document)) if not c.holds]


def test_every_check_is_tampered_with():
    names = {c.name for c in clearing.clear(CASE).checks} - {"every_bidder_listed", "books_balance"}
    assert names == {name for name, _, _ in TAMPERINGS}


def test_a_price_without_trade_fails():
    case = parse_case(book(buy(1, 0.1), sell(1, 0.3)))
    result = clearing.clear(case).model_copy(update={"prices": {"electricity": [0.2]}})
    assert [c.name for c in clearing.run_checks(case, result) if not c.holds] == ["middle_price"]
