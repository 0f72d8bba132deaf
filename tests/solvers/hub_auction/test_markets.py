"""Markets that can be solved on paper, and the public cases."""

import pytest

from solvers import clearing
from solvers.cases import parse_case
from solvers.mechanism import Options
from tests.shared import shared_case
from tests.solvers.builders import clear, demand, fixed, grid, heat_pump, hub, load, payments, source

RULES = ["clarke", "full_cost", "marginal"]
both_methods = pytest.mark.parametrize("method", ["fast", "plain"])
both_lengths = pytest.mark.parametrize("minutes", [15, 60])


@both_methods
@both_lengths
@pytest.mark.parametrize("price", [0.24, -0.24])
def test_heat_costs_the_power_price_divided_by_the_cop(price, minutes, method):
    result = clear(hub(grid(price), heat_pump(3), bids=[{"heat": fixed([12], minutes)}], slot_minutes=minutes), method)
    assert result.prices == {"electricity": [None], "heat": [pytest.approx(price / 3)]}
    assert result.participants["home-1"].energy_kwh == {"heat": [pytest.approx(minutes / 5)]}
    assert payments(result) == [result.external_cost] == [f"{price * minutes / 15:.2f}"]


@both_methods
@both_lengths
def test_a_bidder_moves_load_until_its_loss_equals_the_price_gap(minutes, method):
    hours = minutes / 60
    bids = [{"electricity": demand(10 * hours, 10)}]
    result = clear(hub(grid([0.1, 0.3]), bids=bids, slots=2, slot_minutes=minutes), method)
    assert result.load_kw.before == pytest.approx([5, 5])
    assert result.load_kw.after == pytest.approx([6, 4], abs=1e-6)
    assert (result.par.before, result.par.after) == pytest.approx((1, 1.2))
    assert result.participants["home-1"].extra == {"satisfaction": pytest.approx(7.4 * hours), "warnings": []}
    assert result.welfare == pytest.approx((7.4 - 1.8) * hours)


@both_methods
@both_lengths
@pytest.mark.parametrize(("rule", "per_hour"), [("clarke", [2.6, 2.0]), ("full_cost", [3.2] * 2), ("marginal", [4, 2])])
def test_each_rule_prices_a_scarce_cheap_source(rule, per_hour, minutes, method):
    """12 kW are taken: 8 from the source at 0.15, and 4 from the grid at 0.5."""
    bids = [{"electricity": fixed([kw], minutes)} for kw in (8, 4)]
    result = clear(hub(grid(0.5), source(8, cost={"linear": 0.15}), bids=bids, slot_minutes=minutes), method, rule)
    assert payments(result) == [f"{amount * minutes / 60:.2f}" for amount in per_hour]


@both_methods
@pytest.mark.parametrize(("rule", "paid"), [("clarke", "2.30"), ("full_cost", "3.30"), ("marginal", "2.80")])
def test_the_hubs_own_load_counts_in_welfare_but_is_not_billed(rule, paid, method):
    """The bidder's 4 kW push out 3 kW of a load worth 0.7, and the grid's 6 kW cost 0.2."""
    case = hub(grid(0.2, import_kw=6), load(5, value=0.7), bids=[{"electricity": fixed([4], value=2)}])
    result = clear(case, method, rule)
    assert result.welfare == pytest.approx(4 + 1.4 - 1.2)
    assert (payments(result), result.external_cost) == ([paid], "1.20")


@both_methods
def test_half_a_cent_is_rounded_up_whatever_the_solvers_last_digits(method):
    bids = [{"electricity": demand(1, 3)}, {"electricity": demand(3, 7)}]
    assert payments(clear(hub(grid(0.125), bids=bids, slots=3), method)) == ["0.13", "0.38"]


@both_methods
@pytest.mark.parametrize("bidders", [1, 4])
@pytest.mark.parametrize(
    ("devices", "max_kw", "prices"),
    [
        ([grid([0.1, 0.3], import_kw=4)], 4, [0.1, 0.3]),
        ([grid(0.5), source(4, cost={"quadratic": 0.01})], 4, [0.08, 0.08]),
        pytest.param([grid([0.1, 0.3], import_kw=4)], 8, [0.3, 0.3], id="shifting ties the slots together"),
    ],
)
def test_demand_exactly_at_a_limit_pays_the_price_of_the_last_kwh(devices, max_kw, prices, bidders, method):
    bids = [{"electricity": demand(8 / bidders, max_kw / bidders)}] * bidders
    result = clear(hub(*devices, bids=bids, slots=2), method, "marginal")
    assert result.prices["electricity"] == pytest.approx(prices, abs=1e-6)


EDGES = {
    "no bids": (hub(grid()), []),
    "nothing at all": (hub(), []),
    "an empty bid": (hub(grid(), bids=[{}]), ["0.00"]),
    "no value": (hub(grid([0.1, 0.3]), bids=[{"electricity": demand(5, 4, value=0)}], slots=2), ["0.70"]),
    "max_kw 0 at times": (hub(grid(), bids=[{"electricity": demand(5, [0, 9])}], slots=2), ["1.00"]),
    "nothing of what nobody supplies": (hub(bids=[{"cooling": demand(0, 0)}]), ["0.00"]),
    "a total at its upper bound": (hub(grid(), bids=[{"electricity": demand(3e4 + 2e-5, 1e4)}], slots=3), ["6000.00"]),
}


@both_methods
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("edge", EDGES)
def test_edge_cases_clear(edge, rule, method):
    case, expected = EDGES[edge]
    assert payments(clear(case, method, rule)) == expected


def test_there_is_no_price_or_par_where_nothing_traded():
    assert clear(EDGES["max_kw 0 at times"][0]).prices == {"electricity": [None, pytest.approx(0.2)]}
    assert clear(hub(grid())).par.after is None


def test_only_the_bidder_that_overpays_is_told_so():
    result = clear(hub(grid(), bids=[{"electricity": fixed([5], value=value)} for value in (0.1, 1)]))
    poor, rich = (entry.extra["warnings"] for entry in result.participants.values())
    assert "1.00 EUR is more than the 0.25 EUR" in poor[0]
    assert not rich
    assert len(result.warnings) == 1
    assert "home" not in result.warnings[0]


def test_a_deficit_is_reported():
    result = clear(hub(grid(), load(5), bids=[{"electricity": fixed([5])}]))
    assert result.operator_surplus == "-1.00"
    assert "do not cover the external cost" in result.warnings[0]


@both_methods
def test_progress_counts_the_bidders(method):
    calls = []
    case = parse_case(hub(grid(), bids=[{"electricity": fixed([5])}] * 3))
    clearing.clear(case, Options(method, lambda *call: calls.append(call)))
    assert (calls[0], calls[-1]) == (("allocating", 0, 0), ("pricing", 3, 3))


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["clarke", "full_cost"])
@pytest.mark.parametrize(
    ("name", "method"), [("clock-change-12", "plain"), ("summer-50", "fast"), ("winter-50", "fast")]
)
def test_public_cases_clear_to_the_cent(name, method, rule):
    case, expected = shared_case(f"hub-{name}")
    result = clear(case, method, rule)
    assert result.welfare == pytest.approx(expected["welfare"], abs=1e-4)
    assert result.external_cost == f"{expected['hub_cost']:.2f}"
    assert payments(result) == [f"{expected['payments'][rule][bidder]:.2f}" for bidder in result.participants]


def test_a_quadratic_cost_sets_the_price_of_a_single_slot():
    result = clear(hub(source(9, cost={"linear": 0.1, "quadratic": 0.01}), bids=[{"electricity": fixed([5])}]))
    assert result.prices["electricity"] == pytest.approx([0.2])
    assert payments(result) == ["0.75"]
