"""The paper's method on small synthetic markets: against sums done by hand, the fast method and the price grid."""

import numpy as np
import pytest

from benchmarks.advice_grid import best_on_grid
from solvers.advice import fast, kkt
from solvers.advice.advice import advise
from solvers.advice.request import parse_request
from solvers.errors import CannotClear, InvalidInput
from solvers.mechanism import Options
from solvers.numerics.solve import Infeasible
from tests.shared import shared_case

STEP = 0.127 / 127
BATTERY = {"name": "battery", "kind": "storage", "carrier": "electricity", "capacity_kwh": 600, "initial_kwh": 0}
BATTERY |= {"charge_kw": 500, "discharge_kw": 500, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}


def engine(carrier="electricity", **cost):
    return {"name": carrier, "kind": "source", "carrier": carrier, "available_kw": 600, "cost": {"linear": 0.01} | cost}


def offer(name, node, price, carrier="electricity", **more):
    order = {"carrier": carrier, "node": node, "side": "sell", "max_kw": 800, "price": price}
    return {"participant": name, "orders": [order | more]}


def town(slots=1, price=0.0505, load_kw=1000, line=None, power=None, bids=(), minutes=60, **hub):
    """Three buses in a row, with the load and the hub at the far end."""
    feeder = {"base_kv": 10, "slack_bus": "a", "slack_voltage_pu": 1, "min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
    feeder |= {
        "import_price": price,
        "import_kw": 3000,
        "buses": [{"name": "a"}, {"name": "b"}, {"name": "c", "load_kw": load_kw}],
        "lines": [
            {"from": "a", "to": "b", "r_ohm": 0.1, "x_ohm": 1},
            {"from": "b", "to": "c", "r_ohm": 2, "x_ohm": 1} | (line or {}),
        ],
    }
    prices = {"min": 0, "max": 0.127}
    own = {"participant": "hub", "bus": "c", "sell_kw": 600, "devices": [engine()]}
    return {
        "mechanism": "network",
        "currency": "EUR",
        "horizon": {"start": "2024-01-15T00:00:00+00:00", "slot_minutes": minutes, "slots": slots},
        "config": {"pricing": "pay_as_bid", "power": feeder | (power or {})},
        "bids": list(bids),
        "hub": own | {"sell_price": prices, "buy_price": prices} | hub,
        "method": "kkt",
    }


def district(**prices):
    document = town(2, bids=[offer("boiler", "x", 0.0405, "heat", quadratic=1e-6)], devices=[engine("heat")])
    pipe = {"to": "z", "length_m": 200, "loss_w_per_m_k": 0.2, "flow_kg_s": 2}
    heat = {"ambient_c": 10, "min_supply_c": 70, "max_supply_c": 100, "min_return_c": 35, "max_return_c": 65}
    heat |= {"nodes": [{"name": "x"}, {"name": "y"}, {"name": "z", "load_kw": [500, 700]}]}
    document["config"] = {"heat": heat | {"pipes": [pipe | {"from": "x"}, pipe | {"from": "y"}]}}
    document["hub"] |= {"heat_node": "y", "heat_kw": 600, "heat_price": {"min": 0, "max": 0.127} | prices}
    return document


def proposed(document):
    return kkt.propose(parse_request(document), Options())


def test_it_bids_the_last_grid_price_under_the_import():
    proposal = proposed(town())
    assert proposal.price["sell"] == pytest.approx([0.05], abs=1e-6)
    assert proposal.profit == pytest.approx(600 * (0.05 - 0.01), abs=1e-3)
    assert proposal.upper_bound == pytest.approx(proposal.profit, rel=2e-4)


def test_it_asks_the_cap_for_what_a_congested_line_cannot_carry():
    advice = advise(parse_request(town(line={"limit_kw": 700})))
    assert advice.markets["electricity"].sold_kw == pytest.approx([300], abs=0.02)
    assert advice.verified.profit == pytest.approx(300 * (0.127 - 0.01), abs=0.011)


def test_a_multiplier_far_above_every_price_is_not_cut_off():
    """A kW at b lifts c's voltage a 21st as much as one at c, so c's price reaches 0.05 + 21 * (0.09 - 0.05) = 0.89."""
    limits = {"min_voltage_pu": 1 - (2.1 * 0.7 - 0.1 * 0.5) / 100}
    document = town(price=0.05, power=limits, bids=[offer("turbine", "b", 0.09)], sell_price={"min": 0, "max": 0.8})
    proposal = proposed(document)
    assert proposal.quantity_kw["sell"] == pytest.approx([300 + 500 / 21], abs=0.01)
    assert proposal.profit == pytest.approx((300 + 500 / 21) * (0.8 - 0.01), abs=0.01)


SMALL = {
    "a rival with a rising cost": town(2, [0.0505, 0.09], bids=[offer("rival", "b", 0.02, quadratic=3e-5)]),
    "a battery": town(3, [0.0205, 0.0805, 0.0405], devices=[BATTERY], buy_kw=500),
    "a line that binds in one quarter hour": town(2, load_kw=[500, 1100], line={"limit_kw": 700}, minutes=15),
    "a slot without an order": town(2, sell_kw=[0, 600]),
    "the hub's own quadratic cost": town(devices=[engine(quadratic=5e-5)]),
    "heat": district(),
    "heat under a cap on the mean price": district(mean_max=0.03),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_it_agrees_with_the_fast_method_and_holds_in_the_real_market(name):
    request = parse_request(SMALL[name])
    advice, other = advise(request), fast.propose(request, Options())
    traded_kwh = request.horizon.hours * sum(kw.sum() for kw in other.quantity_kw.values())
    assert other.profit > 1
    assert other.profit - STEP * traded_kwh - 0.02 <= advice.verified.profit <= other.upper_bound + 0.02
    assert advice.profit == pytest.approx(best_on_grid(request, with_import_price=False).profit, rel=1e-3)


def test_the_cap_on_the_mean_price_binds():
    assert proposed(district()).price["heat"].mean() > 0.035
    assert proposed(district(mean_max=0.03)).price["heat"].mean() == pytest.approx(0.03, abs=1e-6)


def test_a_purchase_at_the_import_price_outbids_it_by_a_tick():
    document = town(2, [0.02, 0.0805], devices=[BATTERY], buy_kw=500, buy_price={"min": 0.02, "max": 0.1})
    assert proposed(document).price["buy"][0] == pytest.approx(0.020001, abs=1e-9)


def test_nodal_pricing_is_refused_by_name():
    document = town()
    document["config"]["pricing"] = "nodal"
    with pytest.raises(InvalidInput, match=r"method: 'kkt' models pay_as_bid pricing only"):
        proposed(document)


def test_a_market_that_the_hub_cannot_save_names_the_slot():
    with pytest.raises(Infeasible, match=r"electricity, at .*01:00"):
        proposed(town(2, load_kw=[500, 1500], line={"limit_kw": 700}))


def test_too_little_time_for_any_bid_says_so():
    with pytest.raises(CannotClear, match="raise time_limit_seconds"):
        proposed(town() | {"time_limit_seconds": 1e-6})


@pytest.mark.thorough
def test_at_the_time_limit_the_best_bid_comes_with_a_bound_that_holds():
    case, expected = shared_case("advice-winter")
    proposal = proposed(case | {"time_limit_seconds": 20})
    assert "stopped at its limit" in proposal.warnings[0]
    assert proposal.profit < expected["profit"] < proposal.upper_bound
    assert np.mean(proposal.price["heat"]) <= 0.025 + 1e-9
