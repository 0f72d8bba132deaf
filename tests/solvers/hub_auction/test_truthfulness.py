"""No lie about `value` pays under the two VCG rules. Under marginal pricing one does."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.cases import parse_case
from solvers.hub_auction.clearing import clear
from solvers.hub_auction.demands import stack, total_satisfaction
from solvers.mechanism import Options
from tests.solvers.builders import battery, demand, grid, heat_pump, hub, load, source

SLOTS = 3


def series(low, high):
    return st.lists(st.integers(low, high).map(lambda n: n / 100), min_size=SLOTS, max_size=SLOTS)


@st.composite
def demands(draw):
    min_kw, room_kw, share = draw(series(0, 100)), draw(series(0, 500)), draw(st.integers(1, 9)) / 10
    max_kw = [least + room for least, room in zip(min_kw, room_kw, strict=True)]
    return demand(sum(min_kw) + share * sum(room_kw), max_kw, min_kw, draw(series(0, 100)))


@st.composite
def hubs(draw):
    return [
        grid(draw(series(20, 90))),
        source(draw(series(0, 900)), cost={"quadratic": draw(st.sampled_from([0, 0.05]))}),
        battery(capacity_kwh=draw(st.integers(0, 3)), charge_efficiency=0.9),
        heat_pump(),
        load(2, value=draw(series(0, 60))),
    ]


def gain_from_lying(devices, bids, lies, rule):
    """For the first bidder, by its true values and before rounding."""
    truth = parse_case(hub(*devices, bids=bids, pricing=rule, slots=SLOTS))
    lying = {carrier: asked | {"value": lies[carrier]} for carrier, asked in bids[0].items()}
    true_demands = {carrier: rows.rows([0]) for carrier, rows in stack(truth).items()}

    def utility(case):
        award = clear(case, Options()).awards["home-1"]
        kw = {carrier: kwh[None] for carrier, kwh in award.energy_kwh.items()}
        return total_satisfaction(true_demands, kw, 1, 1)[0] - award.payment

    return utility(parse_case(hub(*devices, bids=[lying, *bids[1:]], pricing=rule, slots=SLOTS))) - utility(truth)


def by_carrier(strategy):
    return st.fixed_dictionaries({"electricity": strategy, "heat": strategy})


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["clarke", "full_cost"])
@given(devices=hubs(), bids=st.lists(by_carrier(demands()), min_size=1, max_size=3), lies=by_carrier(series(0, 300)))
def test_no_lie_about_value_pays(rule, devices, bids, lies):
    assert gain_from_lying(devices, bids, lies, rule) <= 1e-5


def test_shading_a_value_pays_under_marginal_pricing_alone():
    market = [source(99, cost={"quadratic": 0.05})], [{"electricity": demand(9, 10, value=[2, 1, 1])}]
    lies = {"electricity": [1.6, 1, 1]}
    assert gain_from_lying(*market, lies, "marginal") > 0.01
    assert gain_from_lying(*market, lies, "clarke") < -0.01
