"""Water-filling, the crowd's shortcut and the certificate, each on its own."""

import cvxpy as cp
import numpy as np
import pytest

from solvers.hub_auction.demands import Demands, satisfaction
from solvers.hub_auction.fast import crowd
from solvers.hub_auction.fast.crowd import Crowd
from solvers.hub_auction.fast.filling import best_response, fill
from solvers.hub_auction.fast.market import Market
from solvers.hub_auction.fast.program import Point
from solvers.numerics.solve import solve
from tests.solvers.hub_auction.test_fast import flexible, grid, horizon_of, hub, market


@pytest.mark.parametrize("odd", [[], ["rigid", "linear"], ["steep", "absent"]])
@pytest.mark.parametrize("spread", [0, 0.3, 30])
def test_water_filling_is_each_bidders_best_schedule(odd, spread):
    rows = market(3, bidders=30, minutes=30, odd=odd)[1]["heat"]
    prices = np.random.default_rng(0).uniform(-spread, spread, 12).round(1)
    kw = best_response(rows, prices, 0.5)
    assert ((rows.min_kw <= kw) & (kw <= rows.max_kw)).all()
    assert 0.5 * kw.sum(axis=1) == pytest.approx(rows.total_kwh, abs=1e-12)

    x = cp.Variable(kw.shape, bounds=[rows.min_kw, rows.max_kw])
    surplus = cp.sum(cp.multiply(rows.value - prices, x) - cp.multiply(rows.slope / 2, cp.square(x)))
    best = solve(cp.Problem(cp.Maximize(surplus), [0.5 * cp.sum(x, axis=1) == rows.total_kwh]), 60)
    assert satisfaction(rows, kw, 1).sum() - (kw @ prices).sum() == pytest.approx(best, abs=1e-6)


def test_slots_of_value_0_fill_cheapest_first_and_share_a_tie_by_their_range():
    rows = Demands(np.zeros((1, 4)), np.array([[0.0, 1, 0, 0]]), np.array([[2.0, 3, 6, 9]]), np.array([7.0]))
    assert best_response(rows, np.array([0.1, 0.2, 0.2, 0.3]), 1).tolist() == [[2, 2, 3, 0]]


@pytest.mark.parametrize("change", [0, 1e-4, 1e-2, 1])
def test_the_crowds_shortcut_equals_refilling_all_the_others(change):
    rows, rng = market(5, bidders=400, odd=["rigid"])[1]["heat"], np.random.default_rng(1)
    before = rng.uniform(0, 1, 12)
    after = before + change * rng.normal(size=12)
    found = Crowd(rows, before, 1).without(7, after)
    expected = Crowd(rows.rows(np.arange(400) != 7), after, 1).total
    assert found.kw == pytest.approx(expected.kw, abs=1e-9)
    assert found.utility == pytest.approx(expected.utility, abs=1e-9)
    assert found.slopes == pytest.approx(expected.slopes, abs=1e-9)


def test_a_small_change_in_prices_refills_few_bidders(monkeypatch):
    prices, refilled = np.linspace(0.1, 0.4, 12), []
    everyone = Crowd(market(5, bidders=2000)[1]["heat"], prices, 1)
    monkeypatch.setattr(crowd, "fill", lambda rows, *rest: refilled.append(len(rows.value)) or fill(rows, *rest))
    everyone.without(0, prices * 1.001)
    assert 0 < sum(refilled) < 40


@pytest.mark.parametrize(
    ("bought_kw", "price", "gap", "residual_kw"),
    [(2, 0.2, 0, 0), (2, 0.15, 0.2, 0), (2.5, 0.2, 0.2, 0.5), (2, 0.21, np.inf, 0)],
)
def test_the_certificate_sees_a_wrong_price_and_a_wrong_flow(bought_kw, price, gap, residual_kw):
    horizon, demands = horizon_of(2), flexible(4.0)
    program = Market(hub(horizon, grid=grid(0.2)), demands, horizon).program
    point = Point(np.full(2, float(bought_kw)), np.full(2, price))
    found = program.certify(point, Crowd(demands["electricity"], point.duals, 1).total)
    assert (found.gap, found.residual_kw) == pytest.approx((gap, residual_kw))
    assert found.bound >= 2 * (2 - 0.4 - 0.4) - 1e-12
