"""Every check fails on a result that was tampered with."""

from functools import cache

import pytest

from solvers.cases import parse_case
from solvers.clearing import run_checks
from solvers.result import Result
from tests.solvers.builders import clear
from tests.solvers.network.grids import district, feeder, heat_order, market, order

BUS, TOWN = ("details", "power", "buses", "c"), ("details", "heat", "nodes", "town")
TAMPERING = [
    ("result_complete", (*BUS, "voltage_pu"), []),
    ("order_limits", ("participants", "p0", "orders", 0, "cleared_kw"), [901]),
    ("energy_matches_orders", ("participants", "p0", "energy_kwh", "electricity"), [-399]),
    ("power_balance", ("details", "power", "lines", "a > b", "flow_kw"), [599]),
    ("power_balance", ("details", "power", "lines", "a > b", "flow_kvar"), [1]),
    ("voltage_drops", (*BUS, "voltage_pu"), [0.99]),
    ("voltage_limits", (*BUS, "voltage_pu"), [0.89]),
    ("power_limits", ("details", "power", "lines", "b > c", "flow_kw"), [601]),
    ("power_limits", (*BUS, "support_kvar"), [1]),
    ("heat_balance", (*TOWN, "outlet_c"), [50]),
    ("heat_mixing", (*TOWN, "return_c"), [50]),
    ("temperature_limits", (*TOWN, "supply_c"), [69.9]),
    ("heat_losses", ("details", "heat", "loss_kw"), [0]),
    ("reported_load", ("load_kw", "before"), [999]),
    ("nodal_prices", (*TOWN, "price"), [0.05]),
    ("nodal_prices", ("details", "binding"), []),
    ("most_welfare", ("details", "binding", 0, "shadow_price"), [0.2]),
    ("payments", ("participants", "p0", "payment"), "-80.01"),
    ("external_cost", ("external_cost",), "60.01"),
    ("welfare", ("welfare",), -145.96),
    ("published_prices", ("prices", "heat"), [None]),
    ("published_prices", ("details", "nodal_prices", "electricity", "b"), [0.2]),
    ("published_prices", ("participants", "p0", "orders", 0, "nodal_price"), [0.1]),
]


def document(price=0.2, **config):
    orders = order("c", "sell", 900, price), heat_order("plant", "sell", 500, 0.05)
    return market(*orders, **{"power": feeder(limit_kw=600), "heat": district()} | config)


@cache
def honest():
    return clear(document())


def failing(case, result):
    return {check.name for check in run_checks(parse_case(case), result) if not check.holds}


@pytest.mark.parametrize(("name", "path", "value"), TAMPERING)
def test_a_tampered_result_fails(name, path, value):
    inner = result = honest().model_dump(mode="json")
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    assert name in failing(document(), Result.model_validate(result))


def test_no_check_is_left_untried():
    shared = {"every_bidder_listed", "books_balance"}
    assert {check.name for check in honest().checks} - shared == {name for name, _, _ in TAMPERING}


@pytest.mark.parametrize("case", [document(price=0.05), document(power=feeder(limit_kw=700))])
def test_a_dispatch_that_is_feasible_but_not_the_best_fails(case):
    assert "most_welfare" in failing(case, honest())


def test_nodal_payments_fail_under_pay_as_bid():
    case = market(order("c", "sell", 100, 0.05), power=feeder())
    assert "payments" in failing(
        market(order("c", "sell", 100, 0.05), power=feeder(), pricing="pay_as_bid"), clear(case)
    )
