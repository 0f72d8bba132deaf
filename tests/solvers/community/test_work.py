"""Which rule is billed depends on work, and never on the clock."""

import itertools
import time

import numpy as np
import pytest

import hubmarket
from solvers.cases import parse_case
from solvers.clearing import clear as clear_case
from solvers.comparison import compare
from solvers.errors import CannotClear
from solvers.games import generation
from solvers.mechanism import Options
from tests.solvers.builders import clear, load, payments, source
from tests.solvers.community.documents import column, community, synthetic

STREET = [[source(n + 0.5)] if n % 2 else [load(n + 1)] for n in range(17)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "budget", "shared_by"),
    [("nucleolus", 300, "nucleolus"), ("nucleolus", 0.05, "uniform"), ("shapley", 0.03, "shapley")],
)
def test_a_busy_machine_gives_the_same_bills(monkeypatch, rule, budget, shared_by):
    case = parse_case(community(*STREET, time_limit_seconds=budget), rule)
    calm = clear_case(case)
    minutes = itertools.count(time.monotonic(), 60)
    with monkeypatch.context() as busy:
        busy.setattr(time, "monotonic", lambda: next(minutes))
        again = clear_case(
            parse_case(community(*STREET, time_limit_seconds=budget), rule), Options(clearing_seconds=1e12)
        )
    assert calm.details["shared_by"] == shared_by
    assert again == calm


def test_the_budget_sets_how_many_orders_of_arrival_are_sampled():
    results = [clear(community(*STREET, time_limit_seconds=budget), pricing="shapley") for budget in (1e-9, 0.05)]
    assert 8 == results[0].details["samples"] < results[1].details["samples"] < 480
    assert sum(column(results[0], "share")) == pytest.approx(results[0].details["gain"])


def test_a_clearing_past_its_time_limit_has_no_result_rather_than_another():
    case = parse_case(community(*STREET))
    slow = Options(progress=lambda step, done, total: time.sleep(0.02), clearing_seconds=0.05)
    with pytest.raises(CannotClear, match=r"did not end within its time limit of 0\.05 seconds"):
        clear_case(case, slow)
    with pytest.raises(hubmarket.InvalidInput, match="time_limit_seconds"):
        hubmarket.clear(community(*STREET), time_limit_seconds=float("nan"))


@pytest.mark.slow
def test_under_uniform_prices_the_largest_excess_is_bounded_where_finding_it_takes_long():
    document = synthetic(8)
    exact = clear(document, pricing="uniform")
    bounded = clear_case(parse_case(document, "uniform"), Options(analysis_seconds=1e-9))
    compared = compare(parse_case(document), Options(analysis_seconds=1e-9)).rules[2].result
    assert exact.details["max_excess"] <= 0 and exact.details["max_excess_coalition"]
    assert (bounded.details["max_excess"], bounded.details["max_excess_is_bound"]) == (0, True)
    assert "max_excess_is_bound" not in exact.details | compared.details
    assert payments(bounded) == payments(exact)


@pytest.mark.slow
def test_looking_around_first_leaves_the_nucleolus_as_it_is(monkeypatch):
    document = synthetic(11)
    expected = column(clear(document), "share")
    monkeypatch.setattr(generation, "SEARCHED_AT_ONCE", 0)
    assert np.array(column(clear(document), "share")) == pytest.approx(expected, abs=1e-6)
