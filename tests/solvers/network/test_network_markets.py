"""Markets small enough to work out by hand."""

import json
import math
from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from solvers import clearing
from solvers.cases import example_case, parse_case
from solvers.errors import CannotClear
from solvers.network.mechanism import MECHANISM
from tests.shared import shared_case
from tests.solvers.builders import clear, payments
from tests.solvers.network.grids import cleared_kw, district, feeder, heat_order, market, order, pipe

KEPT = math.exp(-200 / 4182)
both_methods = pytest.mark.parametrize("method", ["fast", "plain"])


def binding(result):
    return {(limit["limit"], limit["name"]): limit["shadow_price"][0] for limit in result.details["binding"]}


def prices(result, carrier="electricity"):
    return {node: series[0] for node, series in result.details["nodal_prices"][carrier].items()}


@both_methods
def test_a_full_line_splits_the_prices(method):
    document = market(order("c", "sell", 900, 0.2, quadratic=1e-4), power=feeder(limit_kw=600), slot_minutes=30)
    result = clear(document, method)
    power = result.details["power"]
    assert prices(result) == approx({"a": 0.1, "b": 0.1, "c": 0.28})
    assert binding(result) == approx({("limit_kw", "b > c"): 0.18})
    assert power["lines"]["b > c"]["flow_kw"] == approx([600]) and power["buses"]["c"]["voltage_pu"] == approx([0.988])
    assert (payments(result), result.external_cost, result.operator_surplus) == (["-56.00"], "30.00", "-86.00")
    assert power["fixed_load_value"] == approx(140) and result.welfare == approx(-78)
    assert (result.load_kw.before, result.load_kw.after) == ([1000], [600])
    assert result.prices == {"electricity": [approx(0.172)]}
    as_bid = clear(document, method, "pay_as_bid")
    assert payments(as_bid) == ["-48.00"] and as_bid.prices == {"electricity": [approx(0.156)]}
    assert "nodal_prices" not in as_bid.details and "nodal_price" not in as_bid.participants["p0"].extra["orders"][0]


@pytest.mark.parametrize(
    ("offer", "fields", "kw", "limit", "shadow_price"),
    [
        (order("c", "sell", 900, 0.3), {"min_voltage_pu": 0.99}, 500, ("min_voltage_pu", "c"), 10_000),
        (order("c", "sell", 900, 0.3, max_kvar=200), {"min_voltage_pu": 0.99}, 300, ("min_voltage_pu", "c"), 10_000),
        (order("c", "sell", 900, 0.3), {"import_kw": 800}, 200, ("import_kw", "a"), 0.2),
        (order("c", "sell", 2000, 0.04), {}, 1000, ("no_export", "a"), 0.06),
        (order("c", "buy", 900, 0.3), {"limit_kw": 1200}, 200, ("limit_kw", "b > c"), 0.2),
    ],
)
def test_each_power_limit_binds(offer, fields, kw, limit, shadow_price):
    result = clear(market(offer, power=feeder(**fields)))
    assert cleared_kw(result)[0] == approx([kw]) and binding(result) == approx({limit: shadow_price})


@pytest.mark.parametrize(
    ("fields", "limit"), [({"max_voltage_pu": 1.006}, "max_voltage_pu"), ({"limit_kw": 300}, "limit_kw")]
)
def test_limits_on_feeding_back(fields, limit):
    result = clear(market(order("c", "sell", 900, 0), order("a", "buy", 900, 0.2), power=feeder(0, **fields)))
    assert cleared_kw(result)[:, 0] == approx([300, 900]) and prices(result)["c"] == approx(0)
    assert [(b["limit"], b["reverse"]) for b in result.details["binding"]] == [(limit, limit == "limit_kw")]


def test_free_reactive_power_centres_the_voltages():
    power = feeder()
    power["buses"][2]["compensation_kvar"] = 5000
    bus = clear(market(power=power)).details["power"]["buses"]["c"]
    assert bus["voltage_pu"] == approx([1], abs=1e-6) and bus["support_kvar"] == approx([1000], abs=0.01)


@both_methods
def test_heat_runs_as_cool_as_it_may_and_its_price_carries_the_losses(method):
    result = clear(market(heat_order("plant", "sell", 500, 0.05), heat=district()), method)
    plant_c, outlet_c = 10 + 60 / KEPT, 70 - 100 / 4.182
    sold_kw = 4.182 * (plant_c - 10 - (outlet_c - 10) * KEPT)
    heat = result.details["heat"]
    assert heat["nodes"]["plant"]["supply_c"] == approx([plant_c])
    assert heat["nodes"]["town"]["return_c"] == approx([outlet_c])
    assert cleared_kw(result)[0] == approx([sold_kw]) and heat["loss_kw"] == approx([sold_kw - 100])
    # More load cools the return pipe, which then loses less.
    assert prices(result, "heat") == approx({"plant": 0.05, "town": 0.05 * KEPT})
    assert list(binding(result)) == [("min_supply_c", "town")]
    assert result.external_cost == "0.00" and result.par.after is None


def test_a_heat_buyer_is_held_by_the_hottest_supply_and_coldest_return():
    result = clear(market(heat_order("plant", "sell", 500, 0.05), heat_order("town", "buy", 500, 1), heat=district()))
    assert cleared_kw(result)[1] == approx([4.182 * (90 * KEPT - 25 / KEPT) - 100])
    assert set(binding(result)) == {("max_supply_c", "plant"), ("min_return_c", "plant")}


def test_heat_at_a_negative_price_is_held_by_the_hottest_return():
    result = clear(market(heat_order("plant", "sell", 500, -0.05), heat=district()))
    assert list(binding(result)) == [("max_return_c", "town")]


@both_methods
@pytest.mark.parametrize("tick", [1e-6, -1e-6, 1e-9])
def test_a_tick_wins_everything(method, tick):
    offers = [order("b", "sell", 2000, 0.05), order("c", "sell", 2000, 0.05 - tick)]
    offers += [heat_order("plant", "sell", 500, 0.05), heat_order("plant", "sell", 500, 0.05 - tick)]
    kw = cleared_kw(clear(market(*offers, power=feeder(), heat=district()), method))[:, 0]
    assert (kw > 0).tolist() == 2 * [tick < 0, tick > 0]


@both_methods
@pytest.mark.parametrize(
    ("orders", "kw"),
    [
        ([order("b", "sell", 500, 0.05), order("c", "sell", 1500, 0.05)], [250, 750]),
        ([order("b", "sell", 300, 0.1), order("c", "buy", 200, 0.1)], [300, 200]),
    ],
)
def test_ties_go_pro_rata_and_before_the_import(method, orders, kw):
    assert cleared_kw(clear(market(*orders, power=feeder()), method))[:, 0] == approx(kw)


@both_methods
@pytest.mark.parametrize(("limit_kw", "price"), [(1000, 0.1), (600, 0.2), (599, 0.4)])
def test_on_a_limit_the_price_is_that_of_the_last_kwh(method, limit_kw, price):
    offers = order("c", "sell", 400, 0.2), order("c", "sell", 400, 0.4)
    assert prices(clear(market(*offers, power=feeder(limit_kw=limit_kw)), method))["c"] == approx(price)


def test_no_trade_has_no_price():
    assert clear(market(order("c", "buy", 10, 0.01), power=feeder(0))).prices == {"electricity": [None]}


@pytest.mark.parametrize("quadratic", [0, 1e-20, 1e-13, 1e3])
def test_numbers_of_unlike_size_leave_the_rest_exact(quadratic):
    orders = (
        order("c", "buy", 1, 1e9),
        order("b", "sell", 1e12, 1e9),
        order("c", "sell", 1e12, 0.2, quadratic=quadratic),
    )
    result = clear(market(*orders, power=feeder(0, limit_kw=0.25, import_kw=1e12)))
    assert cleared_kw(result)[:, 0] == approx([1, 0, 0.75])


def test_pipes_without_losses_and_in_parallel():
    heat = district(pipes=2 * [pipe("plant", "town", 0.5, length_m=0)])
    result = clear(market(heat_order("plant", "sell", 500, 0.05), heat=heat))
    assert payments(result) == ["-5.00"] and list(result.details["heat"]["pipes"]) == [
        "plant > town",
        "plant > town (2)",
    ]


@both_methods
@pytest.mark.parametrize(
    ("config", "said"),
    [
        ({"power": feeder([0, 1000], 700)}, r"01:00 \(slot 1\): limit_kw at line 'b > c' is missed by 300 kW$"),
        ({"power": feeder(min_voltage_pu=0.985)}, r"min_voltage_pu at bus 'c' is missed by 0.005 pu. It also.*slot 1"),
        ({"power": feeder(import_kw=900)}, "import_kw at bus 'a' is 100 kW too low"),
        ({"power": feeder(-50)}, "slack bus 'a' would have to export 50 kW"),
        ({"heat": district()}, r"heat market .* source 'plant' needs 119.3\d* kW more"),
        ({"heat": district(400)}, "min_return_c at node 'plant' is missed by"),
    ],
)
def test_an_infeasible_market_says_which_limit_where_and_when(method, config, said):
    with pytest.raises(CannotClear, match=said):
        clear(market(slots=2, **config), method)


def test_a_copy_with_other_bids_is_cleared_afresh():
    case = parse_case(market(order("c", "sell", 1000, 0.05), power=feeder()))
    assert [clearing.clear(c).external_cost for c in (case, replace(case, bids={}))] == ["0.00", "100.00"]


def test_the_papers_networks():
    document, expected = shared_case("network-winter")
    result = clear(document)
    assert result.welfare == approx(expected["welfare"], abs=1e-4)
    assert {name: float(e.payment) for name, e in result.participants.items()} == approx(expected["payments"], abs=0.01)


@pytest.mark.parametrize(("minutes", "bidders"), [(60, 0), (1440, 1), (60, 4), (180, 300)])
def test_the_example_clears_and_fills_a_line(minutes, bidders):
    result = clear(example_case("network", date(2025, 7, 1), "Europe/Berlin", minutes, bidders))
    assert (("limit_kw", "bridge > hill") in binding(result)) == (bidders > 0)
    public = json.dumps([result.details[key] for key in MECHANISM.public_details])
    assert not any(word in public for word in ("home-", "_kw", "voltage", "supply_c"))
