"""Markets whose best bid is known in closed form."""

import numpy as np
import pytest
from pytest import approx

from solvers.errors import CannotClear
from tests.solvers.advice.advice_markets import (
    BATTERY,
    ENGINE,
    GAS,
    TICK,
    advised,
    heat_request,
    offer,
    power_request,
)

WORKS = {"name": "works", "kind": "load", "carrier": "electricity", "demand_kw": 10}
both_rules = pytest.mark.parametrize("pricing", ["pay_as_bid", "nodal"])


def earns(advice, profit, price_taker=None):
    assert advice.profit == approx(profit, abs=0.01)
    assert advice.verified.profit == approx(profit, abs=0.02)
    assert advice.optimality.upper_bound >= profit - 0.01
    money = sum(market.revenue - market.cost for market in advice.markets.values())
    assert money == approx(-float(advice.verified.payment), abs=0.0051)
    if price_taker is not None:
        assert advice.market_power.price_taker_profit == approx(price_taker, abs=0.02)


def test_undercuts_the_import_price_by_a_tick():
    advice = advised(power_request(minutes=30))
    sell, buy = advice.bid["orders"]
    assert (sell["price"], sell["max_kw"], buy["max_kw"]) == ([approx(0.3 - TICK)], [approx(100)], [0])
    earns(advice, 10, price_taker=0)


@both_rules
def test_a_small_hub_has_no_market_power(pricing):
    earns(advised(power_request(pricing=pricing, sell_kw=10)), 2, price_taker=2)


@both_rules
def test_leaves_room_for_a_cheap_rival_to_keep_the_price_up(pricing):
    advice = advised(power_request([offer("rival", "far", 30, 0.15)], pricing))
    assert advice.markets["electricity"].sold_kw == [approx(70, abs=0.01)]
    earns(advice, 14)


@both_rules
def test_sells_the_monopoly_quantity_against_a_rising_cost(pricing):
    # The price is 0.3 - 0.002 q, so profit peaks at q = 50. A price-taker drives it down to its cost of 0.1.
    advice = advised(power_request([offer("rival", "far", 200, 0.1, quadratic=0.001)], pricing))
    assert advice.markets["electricity"].sold_kw == [approx(50, abs=2)]
    earns(advice, 5, price_taker=0)


def test_a_square_in_its_own_cost():
    engine = ENGINE | {"cost": {"quadratic": 0.002}}
    earns(advised(power_request(devices=[GAS, engine])), 5, price_taker=5)


@both_rules
def test_behind_a_full_line_it_asks_the_cap_for_what_is_needed(pricing):
    advice = advised(power_request(pricing=pricing, limit_kw=60))
    assert advice.bid["orders"][0]["price"] == [0.9]
    earns(advice, 40 * 0.8, price_taker=0)


@both_rules
def test_its_own_limit_may_fall_on_a_step_in_the_price(pricing):
    earns(advised(power_request(pricing=pricing, sell_kw=100)), 20)
    rival = offer("rival", "root", 150, 0.1)
    earns(advised(power_request([rival], pricing, buy_kw=50, devices=[WORKS | {"demand_kw": 50, "value": 0.2}])), 5)


@both_rules
def test_a_feeder_with_a_surplus_pays_the_hub_to_take_it(pricing):
    power = {"buses": [{"name": "root"}, {"name": "far", "load_kw": -20}]}
    earns(advised(power_request([], pricing, power=power, devices=[BATTERY], buy_price={"min": -0.1, "max": 1})), 2)


def test_the_price_cap_binds():
    earns(advised(power_request(sell_price={"min": 0, "max": 0.2})), 10)


@both_rules
def test_stays_out_when_its_lowest_price_cannot_win(pricing):
    advice = advised(power_request(pricing=pricing, sell_price={"min": 0.3, "max": 1}, buy_kw=0))
    assert advice.bid["orders"][0]["max_kw"] == [0]
    earns(advice, 0, price_taker=0)


@both_rules
@pytest.mark.parametrize(("limits", "kw"), [({}, 50), ({"buy_kw": 20}, 20), ({"limit_kw": 130}, 30)])
def test_a_battery_buys_low_and_sells_high(pricing, limits, kw):
    power = {"import_price": [0.1, 0.3]}
    advice = advised(power_request(pricing=pricing, slots=2, power=power, devices=[BATTERY], **limits))
    assert advice.markets["electricity"].bought_kw == approx([kw, 0], abs=0.01)
    earns(advice, 0.2 * kw)


def test_the_lowest_buying_price_binds():
    more = {"power": {"import_price": [0.1, 0.3]}, "buy_price": {"min": 0.15, "max": 1}}
    earns(advised(power_request(slots=2, devices=[BATTERY], **more)), 0.15 * 50)


def test_a_store_is_not_used_to_burn_energy_at_a_negative_price():
    lossy = BATTERY | {"capacity_kwh": 10, "charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    more = {"power": {"import_price": -0.2}, "buy_price": {"min": -1, "max": 1}}
    advice = advised(power_request(devices=[lossy], **more))
    assert advice.dispatch["battery"]["discharge_kw"] == [0]
    earns(advice, 20 * 0.2, price_taker=20 * 0.2)


def test_its_own_load_makes_a_loss_and_says_so():
    advice = advised(power_request(devices=[WORKS]))
    earns(advice, -3)
    assert "makes a loss" in advice.warnings[0]


@both_rules
def test_the_mean_price_goes_to_the_largest_quantities(pricing):
    prices = {"min": 0.1, "max": 0.5, "mean_max": 0.3}
    advice = advised(heat_request([50, 100, 80], pricing=pricing, heat_price=prices))
    assert advice.bid["orders"][0]["price"] == approx([0.1, 0.5, 0.3])
    assert np.mean(advice.bid["orders"][0]["price"]) <= 0.3
    earns(advice, 100 * 0.4 + 80 * 0.2)


def test_the_mean_price_with_a_quantity_to_choose():
    # All 100 kW at 0.25, the most that the mean allows, beat the 50 kW that could have fetched more.
    rival = offer("rival", "plant", 50, 0.3, "heat")
    earns(advised(heat_request([100], [rival], heat_price={"min": 0, "max": 0.9, "mean_max": 0.25})), 15)


def test_a_market_that_the_hub_cannot_rescue_is_named():
    with pytest.raises(CannotClear, match=r"electricity market has no dispatch at 00:00 \(slot 0\).*far"):
        advised(power_request(limit_kw=60, sell_kw=10))


def test_a_hub_that_cannot_make_what_is_needed_gets_no_bid():
    with pytest.raises(CannotClear, match="no bid suits both"):
        advised(power_request(limit_kw=60, devices=[GAS, ENGINE | {"input_kw": 10}]))


def test_scenarios_give_both_expected_profits():
    scenarios = [
        {"name": "cheap", "weight": 1, "import_price": 0.2},
        {"name": "dear", "weight": 3, "import_price": 0.5, "device_prices": {"gas": 0.2}},
    ]
    advice = advised(power_request() | {"scenarios": scenarios})
    assert [s.profit for s in advice.scenarios] == approx([10, 30], abs=0.01)
    assert [s.profit_of_main_bid for s in advice.scenarios] == approx([0, 10], abs=0.01)
    assert (advice.expected_profit, advice.expected_profit_of_main_bid) == approx((25, 7.5), abs=0.01)


def test_a_main_bid_that_cannot_be_delivered_in_a_scenario_is_flagged():
    document = power_request(slots=2, power={"import_price": [0.1, 0.3]}, devices=[BATTERY])
    advice = advised(document | {"scenarios": [{"name": "dear night", "weight": 1, "import_price": [0.2, 0.3]}]})
    assert advice.expected_profit_of_main_bid is None
    assert advice.warnings == [
        "in scenario 'dear night': the main bid fails: the hub cannot deliver what the market awards to this bid"
    ]
