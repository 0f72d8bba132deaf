"""Only energy that can flow is cleared, and only under the first rules was it otherwise."""

import pytest

import hubmarket
from solvers.cases import parse_case
from solvers.clearing import run_checks
from tests.solvers.advice.advice_markets import advised, power_request
from tests.solvers.builders import battery, clear, fixed, grid, hub, load, payments, source
from tests.solvers.community.documents import RULES, community

METHODS = pytest.mark.parametrize("method", ["fast", "plain"])
LIMITS = pytest.mark.parametrize("limits", [{}, {"import_kw": 20, "export_kw": 10}])
INVERTED = grid([0.3, 0.05], export_price=0.08, import_kw=20, export_kw=10)
WASTEFUL = battery(capacity_kwh=0, charge_kw=12, discharge_kw=4, charge_efficiency=0.5)


@METHODS
@LIMITS
@pytest.mark.parametrize("slot_minutes", [15, 60])
def test_a_hub_does_not_buy_in_order_to_sell(method, limits, slot_minutes):
    connection = grid([0.3, 0.05], export_price=0.08, **limits)
    bids = [{"electricity": fixed([4, 4], slot_minutes)}]
    result = clear(hub(connection, bids=bids, slots=2, slot_minutes=slot_minutes), method)
    flows = result.details["dispatch"]["electricity grid"]
    assert (flows["import_kw"], flows["export_kw"]) == (pytest.approx([4, 4]), [0, 0])
    assert payments(result) == [f"{1.4 * slot_minutes / 60:.2f}"] == [result.external_cost]
    assert "(slot 1), starting with 0.08 against 0.05, so it is capped" in result.warnings[-1]


def test_nor_does_it_in_rounds_with_agents():
    case = hub(INVERTED, bids=[{"electricity": fixed([4, 4])}], slots=2)
    assert hubmarket.clear(case, distributed=True).details["dispatch"]["electricity grid"]["export_kw"] == [0, 0]


@METHODS
@LIMITS
@pytest.mark.parametrize("rule", RULES)
def test_a_members_export_earns_at_most_the_import_price(method, limits, rule):
    connection = grid([0.3, 0.05], export_price=0.08, **limits)
    case = community([source([0, 6])], [load([0, 2])], connections=[connection], slots=2)
    result = clear(case, method, rule)
    assert payments(result) == ["-0.30", "0.10"]
    assert "capped" in result.warnings[0]


def test_advice_counts_no_profit_from_a_meter_that_flows_both_ways():
    honest = power_request()
    own_grid = grid(0.4, export_price=0.5, import_kw=50, export_kw=50)
    devices = [device | {"input_kw": 100} if "input" in device else device for device in honest["hub"]["devices"]]
    answer = advised(power_request(devices=[*devices, own_grid]))
    # The engine makes 100 kW at 0.1. Half is exported at 0.4, and half is sold just below 0.3.
    assert answer.profit == pytest.approx(50 * 0.3 + 50 * 0.2, abs=0.01)
    assert answer.dispatch["electricity grid"]["import_kw"] == [0]
    assert any("capped" in warning for warning in answer.warnings)


@METHODS
def test_a_stores_two_flows_share_the_slot(method):
    """Half of the charge comes out again, so c / 12 + c / 8 = 1."""
    flows = clear(hub(grid(-1), WASTEFUL), method).details["dispatch"]["battery"]
    assert (flows["charge_kw"], flows["discharge_kw"]) == (pytest.approx([4.8]), pytest.approx([2.4]))
    assert clear(community([WASTEFUL], connections=[grid(-1)]), method).welfare == pytest.approx(2.4)


@METHODS
def test_a_car_that_has_left_neither_charges_nor_discharges(method):
    car = battery(capacity_kwh=10, final_kwh=5, charge_kw=[4, 4, 0], discharge_kw=[0, 4, 0])
    result = clear(hub(grid([0.2, 0.3, 0.01]), car, slots=3), method)
    assert result.details["dispatch"]["battery"]["net_kw"]["electricity"] == pytest.approx([-4, -1, 0])


@pytest.mark.parametrize(
    ("case", "then", "now", "failing"),
    [
        (community([load(4)], connections=[INVERTED], slots=2), -1.1, -1.4, "one_way_meters"),
        (hub(INVERTED, load(4), slots=2), -1.1, -1.4, "one_way_meters"),
        (community([WASTEFUL], connections=[grid(-1)]), 4, 2.4, "device_limits"),
        (hub(grid(-1), WASTEFUL), 4, 2.4, "device_limits"),
    ],
)
def test_the_first_rules_still_give_their_results_and_todays_checks_refuse_those(case, then, now, failing):
    old = hubmarket.clear(case, rules_version=1)
    new = hubmarket.clear(case)
    assert (old.rules_version, old.welfare) == (1, pytest.approx(then))
    assert (new.rules_version, new.welfare) == (2, pytest.approx(now))
    assert failing in [check.name for check in run_checks(parse_case(case), old) if not check.holds]


@pytest.mark.parametrize("version", [0, 3, "2"])
def test_an_unknown_version_of_the_rules_is_refused(version):
    with pytest.raises(hubmarket.InvalidInput, match="rules_version: must be a whole number from 1 to 2"):
        hubmarket.clear(hub(grid()), rules_version=version)
