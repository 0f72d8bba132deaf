"""Each check fails on a result that was tampered with."""

from functools import cache, reduce
from operator import getitem

import pytest

from solvers.cases import parse_case
from solvers.clearing import run_checks
from solvers.result import Result
from tests.solvers.builders import clear
from tests.solvers.community.documents import RULES, one_seller_two_buyers

CASE = one_seller_two_buyers()
SELLER, BUYER = ("participants", "home-1"), ("participants", "home-2")
TAMPERINGS = [
    ("complete", "uniform", (*SELLER, "dispatch"), {}),
    ("complete", "uniform", ("details", "max_excess_coalition"), ["a stranger"]),
    ("energy_balance", "uniform", (*BUYER, "dispatch", "electricity grid", "import_kw"), [5.001]),
    ("one_way_meters", "uniform", (*BUYER, "dispatch", "electricity grid", "export_kw"), [0.001]),
    ("pool_balance", "uniform", (*BUYER, "pool_kwh", "electricity"), [5.001]),
    ("device_limits", "uniform", (*SELLER, "dispatch", "source", "output_kw"), [10.001]),
    ("exchange_limits", "uniform", (*SELLER, "pool_kwh", "electricity"), [-100.001]),
    ("exchange_limits", "uniform", (*SELLER, "pool_kwh", "heat"), [1]),
    ("reported_flows", "uniform", ("load_kw", "after"), [9]),
    ("reported_flows", "uniform", (*BUYER, "energy_kwh", "electricity"), [9]),
    ("reported_flows", "uniform", (*SELLER, "dispatch", "source", "net_kw", "electricity"), [9]),
    ("trades_priced", "vcg", ("prices", "electricity"), [None]),
    ("welfare", "uniform", ("welfare",), -2.999),
    ("external_cost", "uniform", ("external_cost",), "3.01"),
    ("external_cost", "uniform", (*BUYER, "grid_bill"), 1.51),
    ("gain", "vcg", (*SELLER, "standalone"), 1.001),
    ("payments", "nucleolus", (*BUYER, "payment"), "3.02"),
    ("savings", "nucleolus", (*BUYER, "saved"), 0.01),
    ("nobody_worse_off", "shapley", (*BUYER, "share"), -0.001),
    ("equal_treatment", "shapley", (*BUYER, "share"), 0.334),
    ("rule_applied", "nucleolus", ("details", "shared_by"), "uniform"),
    ("vcg_bounds", "vcg", (*SELLER, "share"), 2.001),
    ("vcg_bounds", "vcg", (*SELLER, "share"), 1.999),
    ("shares_sum_to_gain", "nucleolus", (*SELLER, "share"), 2.001),
    ("budget_balance", "shapley", ("operator_surplus",), "0.01"),
    ("uniform_payments", "uniform", ("prices", "electricity"), [0.299]),
    ("excess_bounds", "shapley", ("details", "max_excess"), -0.4),
    ("excess_bounds", "shapley", ("details", "max_excess"), 0.4),
    ("stable", "nucleolus", ("details", "max_excess"), 0.001),
]


@cache
def honest(rule):
    return clear(CASE, pricing=rule)


@pytest.mark.parametrize(("name", "rule", "place", "value"), TAMPERINGS)
def test_tampering_is_caught(name, rule, place, value):
    document = honest(rule).model_dump(mode="json")
    reduce(getitem, place[:-1], document)[place[-1]] = value
    checks = run_checks(parse_case(CASE, rule), Result.model_validate(document))
    assert name in [check.name for check in checks if not check.holds]


def test_every_check_has_a_tampering():
    names = {check.name for rule in RULES for check in honest(rule).checks}
    assert names - {name for name, *_ in TAMPERINGS} == {"every_bidder_listed", "books_balance"}
