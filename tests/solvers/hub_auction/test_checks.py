"""Each check fails on a result that was tampered with."""

from functools import cache, reduce
from operator import getitem

import pytest

from solvers.cases import parse_case
from solvers.clearing import run_checks
from solvers.result import Result
from tests.solvers.builders import clear, demand, grid, heat_pump, hub

CASE = hub(
    grid([0.1, 0.3], export_price=0.01),
    heat_pump(),
    bids=[{"electricity": demand(10, 10)}, {"electricity": demand(2, 2), "heat": demand(6, 6)}],
    slots=2,
)
HOME = ("participants", "home-1")
ENERGY, PAYMENT = (*HOME, "energy_kwh", "electricity"), (*HOME, "payment")
GRID = ("details", "dispatch", "electricity grid")
TAMPERINGS = [
    ("energy_balance", "clarke", (*GRID, "import_kw", 0), 50),
    ("energy_balance", "clarke", ("details", "dispatch", "heat pump", "input_kw", 0), 0),
    ("device_limits", "clarke", ("details", "dispatch", "heat pump", "input_kw", 0), 100.001),
    ("bid_limits", "clarke", ENERGY, [10.001, -0.001]),
    ("bid_limits", "clarke", (*HOME, "energy_kwh", "heat"), [1, 0]),
    ("bid_totals", "clarke", ENERGY, [6, 4.001]),
    ("reported_flows", "clarke", ("load_kw", "after", 1), 1),
    ("reported_flows", "clarke", (*GRID, "net_kw", "electricity", 1), 1),
    ("trades_priced", "clarke", ("prices", "heat", 0), None),
    ("welfare", "clarke", ("welfare",), 9),
    ("welfare", "clarke", (*HOME, "satisfaction"), 7.401),
    ("external_cost", "clarke", ("external_cost",), "9.00"),
    ("best_at_prices", "clarke", ENERGY, [5.9, 4.1]),
    ("best_at_prices", "clarke", ("prices", "electricity", 0), 0.12),
    ("clarke_ceiling", "clarke", PAYMENT, "1.81"),
    ("clarke_floor", "clarke", PAYMENT, "1.79"),
    ("full_cost_payments", "full_cost", PAYMENT, "9.00"),
    ("cost_covered", "full_cost", PAYMENT, "1.80"),
    ("marginal_payments", "marginal", PAYMENT, "1.79"),
    ("at_cost_payments", "at_cost", PAYMENT, "1.78"),
    ("budget_balance", "at_cost", ("operator_surplus",), "0.01"),
    ("one_way_meters", "clarke", (*GRID, "export_kw", 0), 0.001),
    ("complete", "clarke", GRID, {}),
    ("complete", "clarke", ENERGY, [6, 4, 0]),
    ("complete", "clarke", ("prices", "heat"), [0.1]),
    ("complete", "clarke", (*GRID, "import_kw"), []),
]


@cache
def honest(rule):
    return clear(CASE, pricing=rule)


@pytest.mark.parametrize(("name", "rule", "place", "value"), TAMPERINGS)
def test_a_tampered_result_fails(name, rule, place, value):
    document = honest(rule).model_dump(mode="json")
    reduce(getitem, place[:-1], document)[place[-1]] = value
    checks = run_checks(parse_case(CASE, rule), Result.model_validate(document))
    assert name in [check.name for check in checks if not check.holds]


@pytest.mark.parametrize("rule", ["clarke", "full_cost", "marginal", "at_cost"])
def test_a_result_passes_again_after_a_trip_through_json(rule):
    checks = run_checks(parse_case(CASE, rule), Result.model_validate_json(honest(rule).model_dump_json()))
    assert checks == honest(rule).checks
    tampered = {name for name, *_ in TAMPERINGS}
    assert {check.name for check in checks} - tampered == {"every_bidder_listed", "books_balance"}
