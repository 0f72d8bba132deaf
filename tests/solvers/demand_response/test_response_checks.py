import numpy as np
import pytest

from solvers.cases import parse_case
from solvers.clearing import clear, run_checks, to_result
from solvers.demand_response import clearing
from solvers.demand_response.checks import best_profit
from solvers.demand_response.game import Hub
from solvers.mechanism import Options
from solvers.result import Result
from tests.solvers.demand_response.response_cases import case, offer

CASE = parse_case(case([offer(10, 0.1), offer(90, 0.3)], [offer(90, 0.3)], slots=2, forecast_kwh=[200, 0]))
HUB = ("participants", "hub-1")


def failures(result):
    return {check.name for check in run_checks(CASE, result) if not check.holds}


@pytest.mark.parametrize(
    ("place", "value", "name"),
    [
        ((*HUB, "reduction_kwh"), {}, "result_complete"),
        ((*HUB, "reduction_kwh", "r0"), [10], "result_complete"),
        ((*HUB, "profit"), "much", "result_complete"),
        ((*HUB, "reduction_kwh", "r0", 0), 10.001, "resource_limits"),
        ((*HUB, "reduction_kwh", "r0", 1), -0.001, "resource_limits"),
        ((*HUB, "energy_kwh", "electricity", 0), -23, "energy_matches_resources"),
        (("details", "reduction_kwh", 0), 46, "energy_matches_resources"),
        (("prices", "electricity", 0), 0.5333, "price_on_line"),
        (("prices", "electricity", 0), None, "price_on_line"),
        (("prices", "electricity", 1), 0.0, "price_on_line"),
        ((*HUB, "payment"), "-12.45", "accounts"),
        ((*HUB, "revenue"), 12.45, "accounts"),
        ((*HUB, "compensation"), 5.01, "accounts"),
        ((*HUB, "boiler_result"), 0.01, "accounts"),
        ((*HUB, "profit"), 7.45, "accounts"),
        (("load_kw", "before", 0), 801, "load"),
        (("load_kw", "after", 0), 800, "load"),
        (("welfare",), 1, "welfare"),
    ],
)
def test_a_tampered_result_fails(place, value, name):
    document = part = clear(CASE).model_dump()
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    assert name in failures(Result.model_validate(document))


def test_an_account_that_adds_up_but_is_a_cent_wrong_fails():
    document = clear(CASE).model_dump()
    assert document["participants"]["hub-1"]["profit"] == 7.44
    document["participants"]["hub-1"] |= {"compensation": 4.99, "profit": 7.45}
    assert failures(Result.model_validate(document)) == {"accounts"}


@pytest.mark.parametrize(
    ("first", "second"),
    [([10, 7.5], 17.5), ([10, 25], 35), ([9, 70 / 3 - 9], 70 / 3), ([10, 40 / 3], 70 / 3 + 0.01)],
    ids=["cartel", "price takers", "out of merit order", "ten watt-hours off"],
)
def test_a_consistent_result_that_is_no_equilibrium_fails(monkeypatch, first, second):
    reductions = [np.array([[kwh, 0.0] for kwh in hub]) for hub in (first, [second])]
    monkeypatch.setattr(clearing, "direct", lambda game: reductions)
    assert failures(to_result(CASE, clearing.clear(CASE, Options()))) == {"no_gain_from_deviating"}


@pytest.mark.parametrize("seed", range(10))
def test_the_best_deviation_matches_a_search_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    max_kwh, cost = rng.uniform(0, 40, (3, 1)), rng.uniform(-0.2, 1, (3, 1))
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 41)] * 3)).reshape(3, -1) * max_kwh
    searched = np.max((1 - 0.01 * grid.sum(axis=0)) * grid.sum(axis=0) - (cost * grid).sum(axis=0))
    best = best_profit(Hub(max_kwh, cost, 0 * cost), np.ones(1), np.full(1, 0.01))[0]
    assert searched - 1e-12 <= best <= searched + 0.003
