"""Each shortcut by itself finds what the plain model finds, with no help from Newton's method."""

from datetime import date

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

from solvers.cases import example_case, parse_case
from solvers.hub_auction import plain
from solvers.hub_auction.demands import stack
from solvers.hub_auction.fast import shortcuts, tableau
from solvers.hub_auction.fast.banded import NormalEquations
from solvers.hub_auction.fast.solver import FastSolver
from solvers.mechanism import Options


def town(bidders, seed, indifferent):
    document = example_case("hub_auction", date(2025, 1 + 3 * seed, 15), "UTC", 120, bidders, seed)
    for bid in document["bids"][:indifferent]:
        bid["demands"] = {carrier: demand | {"value": 0} for carrier, demand in bid["demands"].items()}
    case = parse_case(document)
    return case.config.devices, stack(case), case.horizon


def removals(market):
    """The welfare without each bidder, and the Newton steps that this took."""
    with threadpool_limits(1):
        solver = FastSolver(*market, Options())
        solver.optimum()
        before = solver.report()["newton_steps"]
        return solver.welfare_without_each(), solver.report()["newton_steps"] - before


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("bidders", "indifferent"), [(40, 0), (12, 3)])
def test_a_shortcut_agrees_with_the_plain_model(bidders, indifferent, seed):
    market = town(bidders, seed, indifferent)
    welfare, newton_steps = removals(market)
    assert newton_steps == 0
    for bidder in (0, 5, bidders - 1):
        assert welfare[bidder] == pytest.approx(plain.welfare_without(*market, bidder, 60), abs=2e-6)


def test_where_the_shortcuts_give_up_newtons_method_finds_the_same(monkeypatch):
    market = town(12, 0, 3)
    expected, _ = removals(market)
    monkeypatch.setattr(shortcuts, "MAX_WRITTEN_DEMANDS", 0)
    monkeypatch.setattr(tableau, "MAX_PIVOTS", 0)
    welfare, newton_steps = removals(market)
    assert newton_steps > 0 and welfare == pytest.approx(expected, abs=2e-6)


def test_the_banded_equations_are_solved_in_any_order_of_rows():
    random = np.random.default_rng(0)
    row_slots = random.permutation(np.repeat(np.arange(10), 2))
    near = random.normal(size=(20, 60)) * (abs(row_slots[:, None] - np.arange(60) // 6) <= 1)
    matrix = np.vstack([near, random.normal(size=(3, 60))])
    weights = random.uniform(0.1, 10, 60)
    side = random.normal(size=23)
    equations = NormalEquations(sparse.csc_array(matrix), row_slots)
    assert equations.factorise(weights)
    assert equations.solve(side) == pytest.approx(np.linalg.solve(matrix * weights @ matrix.T, side))
