import cvxpy as cp
import numpy as np
import pytest

from solvers.devices.site import build_site
from solvers.numerics.matrices import compile_model
from tests.solvers.hub_auction.test_fast import market


@pytest.mark.parametrize("slots", [1, 5])
def test_the_matrices_of_every_device_kind_agree_with_cvxpy_at_a_random_point(slots):
    devices, _, horizon = market(1, slots=slots, minutes=15, own=True)
    site = build_site(devices, horizon)
    cost = site.cost - site.utility
    variables = cp.Problem(cp.Minimize(cost + sum(map(cp.sum, site.supply_kw.values()))), site.constraints).variables()
    model = compile_model(cost, site.constraints, site.supply_kw | {v.id: v for v in variables})
    x = np.clip(np.random.default_rng(0).uniform(-1, 3, len(model.lower)), model.lower, model.upper)
    for variable in variables:
        variable.value = model.named[variable.id](x)

    assert model.cost(x) == pytest.approx(cost.value)
    for carrier, supply in site.supply_kw.items():
        assert model.named[carrier](x) == pytest.approx(supply.value)
    for rows, kind in ((model.equalities, cp.constraints.Equality), (model.inequalities, cp.constraints.Inequality)):
        assert rows(x) == pytest.approx(np.hstack([c.expr.value for c in site.constraints if isinstance(c, kind)]))


def test_a_model_on_paper():
    x, y = cp.Variable(2, bounds=[0, np.array([1, 2])]), cp.Variable()
    model = compile_model(3 * cp.sum_squares(2 * x - 1) + y + 4, [y >= x[0] + 5], {})
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, 0, -np.inf], [1, 2, np.inf])
    assert (model.cost.constant, model.cost.linear.tolist()) == (10, [-12, -12, 1])
    assert model.cost.curvature.tolist() == [24, 24, 0]
    assert (model.inequalities.matrix.toarray().tolist(), model.inequalities.offset.tolist()) == ([[1, 0, -1]], [5])
    assert model.equalities.matrix.shape == (0, 3)


def test_a_model_without_variables():
    model = compile_model(2.0, [], {"fixed": cp.Constant([1.0, 2.0])})
    assert model.cost(np.empty(0)) == 2
    assert model.named["fixed"](np.empty(0)).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda x: (cp.sum_squares(x[0] - x[1]), []), "not diagonal"),
        (lambda x: (cp.norm1(x), []), "only affine"),
        (lambda x: (0, [cp.sum_squares(x) <= 1]), "only affine"),
        (lambda x: (square := cp.sum_squares(x), [square <= 1]), "cost only"),
        (lambda x: (0, [cp.SOC(x[0], x[1:])]), "written with"),
        (lambda x: (cp.Variable(boolean=True), []), "continuous"),
    ],
)
def test_what_the_matrices_cannot_hold_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        compile_model(*build(cp.Variable(2)), {})
