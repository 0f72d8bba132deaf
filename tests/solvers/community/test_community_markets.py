"""Communities that can be solved on paper."""

import pytest
from pytest import approx

from solvers.cases import parse_case
from solvers.community.coalitions import game
from solvers.comparison import compare
from solvers.mechanism import Options
from tests.solvers.builders import battery, building, clear, extraction_chp, grid, heat_pump, load, payments, source
from tests.solvers.community.documents import RULES, column, community, one_seller_two_buyers, synthetic


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize(
    ("rule", "shares", "paid", "excess"),
    [
        ("nucleolus", [2, 0, 0], ["-3.00", "3.00", "3.00"], 0),
        ("uniform", [2, 0, 0], ["-3.00", "3.00", "3.00"], 0),
        ("vcg", [2, 0, 0], ["-3.00", "3.00", "3.00"], 0),
        ("shapley", [4 / 3, 1 / 3, 1 / 3], ["-2.33", "2.67", "2.66"], 1 / 3),
    ],
)
def test_one_seller_and_two_buyers(rule, shares, paid, excess, method):
    result = clear(one_seller_two_buyers(), method, rule)
    assert column(result, "standalone") == approx([1, -3, -3])
    assert column(result, "share") == approx(shares, abs=1e-7)
    assert column(result, "saved") == [round(share, 2) for share in shares]
    assert column(result, "grid_bill_alone") == approx([-1, 3, 3])
    assert (payments(result), result.external_cost, result.operator_surplus) == (paid, "3.00", "0.00")
    assert (result.details["gain"], result.details["max_excess"]) == approx((2, excess), abs=1e-7)
    assert result.details["exact"] and bool(result.warnings) == (rule == "shapley")


def test_a_blocking_coalition_is_named_to_the_operator_only():
    result = clear(one_seller_two_buyers(), pricing="shapley")
    assert result.details["max_excess_coalition"] == ["home-1", "home-2"]
    assert "a group of 2 members would be 0.33 EUR better off" in result.warnings[0]
    assert "home" not in result.warnings[0]


def test_vcg_pays_the_gain_twice_and_warns():
    result = clear(community([source(10)], [load(10)]), pricing="vcg")
    assert (column(result, "share"), result.operator_surplus) == (approx([2, 2]), "-2.00")
    assert "2.00 EUR short" in result.warnings[0]


@pytest.mark.parametrize("slot_minutes", [15, 60, 120])
def test_prices_are_per_kwh_and_in_the_middle_of_their_range(slot_minutes):
    members = [source([4, 10, 6, 0])], [load(6)]
    result = clear(community(*members, slots=4, slot_minutes=slot_minutes), pricing="uniform")
    assert result.prices["electricity"] == [approx(0.3), approx(0.1), approx(0.2), None]
    assert column(result, "share") == approx([1.4 * slot_minutes / 60, 1.8 * slot_minutes / 60])


@pytest.mark.parametrize("rule", RULES)
def test_a_quadratic_cost_sets_the_price(rule):
    """The marginal cost of 4 kW is 0.2. Alone, the seller exports 2 kW."""
    result = clear(community([source(10, cost={"quadratic": 0.025})], [load(4)], slot_minutes=30), pricing=rule)
    assert result.prices["electricity"] == approx([0.2], abs=1e-6)
    shares = {"uniform": [0.15, 0.2], "vcg": [0.35, 0.35]}.get(rule, [0.175, 0.175])
    assert column(result, "share") == approx(shares, abs=1e-6)
    assert result.external_cost == "0.00"


def test_the_exchange_limit_binds():
    result = clear(community([source(10)], [load(10)], exchange_kw={"electricity": 3}))
    assert column(result, "pool_kwh") == [{"electricity": [-3]}, {"electricity": [3]}]
    assert result.details["gain"] == approx(0.6)


@pytest.mark.parametrize("exchange_kw", [{}, {"heat": 5}, {"electricity": 0}])
def test_a_carrier_that_is_not_exchanged_gains_nothing(exchange_kw):
    result = clear(community([source(10)], [load(10)], exchange_kw=exchange_kw))
    assert (result.details["gain"], payments(result)) == (0, ["-1.00", "3.00"])


def test_members_lend_each_other_a_connection_that_binds():
    members = [load(8, value=0.5)], []
    result = clear(community(*members, connections=[grid(0.3, import_kw=5)]), pricing="uniform")
    assert column(result, "pool_kwh") == [{"electricity": [3]}, {"electricity": [-3]}]
    assert (column(result, "share"), payments(result)) == (approx([0.6, 0]), ["2.40", "0.00"])


def test_nobody_imports_for_another_at_the_same_tariff():
    result = clear(community([load(1)], [load(2)], [load(3)]))
    assert column(result, "pool_kwh") == [{"electricity": [0]}] * 3
    assert result.prices == {"electricity": [None]}


def test_of_equally_cheap_schedules_the_flattest_is_taken():
    result = clear(community([load([0, 4]), battery()], [load(1)], slots=2))
    assert result.load_kw.before == result.load_kw.after == [3, 3]


def test_a_battery_serves_a_neighbour():
    result = clear(community([battery(charge_kw=4)], [load([0, 6])], connections=[grid([0.1, 0.3])], slots=2))
    assert (result.load_kw.before, result.load_kw.after) == ([0, 6], [4, 2])
    assert (result.par.before, result.par.after, result.details["gain"]) == approx((2, 4 / 3, 0.8))


def test_a_heat_pump_warms_a_neighbour():
    grids = [grid(0.3), grid(0.15, "heat")]
    result = clear(community([heat_pump()], [building()], connections=grids, exchange_kw={"heat": 9}))
    school = result.participants["home-2"]
    assert (school.extra["dispatch"]["school"]["air_c"], school.energy_kwh) == ([20], {"heat": [10]})
    assert (payments(result), result.external_cost) == (["-0.22", "1.27"], "1.05")
    assert column(result, "share") == approx([0.225, 0.225])


def test_a_member_bears_its_own_running_cost():
    plant = extraction_chp(electric_cost={"linear": 0.2})
    result = clear(community([plant], [load(10)]))
    assert (payments(result), result.external_cost) == (["-2.50", "2.50"], "0.00")


def test_identical_members_get_identical_schedules_under_their_own_names():
    first = [load([1, 5]), battery()]
    second = [battery(name="cellar", charge_kw=100.0), load([1, 5], name="lamps")]
    result = clear(community(first, second, [source([5, 0])], slots=2))
    one, other, _ = column(result, "dispatch")
    assert (one["battery"], one["electricity load"]) == (other["cellar"], other["lamps"])


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("members", "paid"), [([], []), ([[load(2)]], ["0.60"]), ([[], []], ["0.00", "0.00"])])
def test_the_smallest_communities(members, paid, rule, method):
    result = clear(community(*members), method, rule)
    assert (payments(result), result.details["gain"], result.warnings) == (paid, 0, [])


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize("members", [[[], []], [[], [source(2), load(1)]], [[load(0)], []]])
def test_a_community_with_no_connections_and_no_pool(members, method):
    assert payments(clear(community(*members, connections=[], exchange_kw={}), method)) == ["0.00", "0.00"]


@pytest.mark.slow
def test_a_nucleolus_out_of_time_gives_way_to_uniform_prices():
    document = synthetic(18, slot_minutes=720)
    document["config"]["time_limit_seconds"] = 1e-9
    result = clear(document)
    assert (result.details["shared_by"], result.details["exact"]) == ("uniform", False)
    assert "time limit" in result.warnings[0]
    assert payments(result) == payments(clear(document, pricing="uniform"))


def test_a_sampled_shapley_value_says_so(monkeypatch):
    monkeypatch.setattr(game, "SHAPLEY_SOLVES", 100)
    result = clear(community(*([source(n)] if n % 2 else [load(n)] for n in range(30))), pricing="shapley")
    assert not result.details["exact"] and result.details["max_excess"] is None
    assert max(column(result, "share_standard_error")) > 0
    assert "estimated" in result.warnings[0] and "too many coalitions to say" in result.warnings[1]


def test_rules_compared_share_their_work_and_report_their_own_progress():
    steps, document = [], synthetic(4)
    comparison = compare(parse_case(document), Options(progress=lambda step, done, total: steps.append(step)))
    assert [step for step in steps if "pooling" in step] == ["nucleolus: pooling"]
    assert any(step.startswith("vcg: ") for step in steps)
    for rule in comparison.rules:
        assert payments(rule.result) == payments(clear(document, pricing=rule.pricing))
