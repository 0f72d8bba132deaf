"""Clearing against the AC power flow: on paper, beside other solvers, and under tampering."""

import copy
import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from hubmarket import clear
from solvers.cases import parse_case
from solvers.clearing import run_checks
from solvers.errors import CannotClear
from solvers.network.ac.slot import Slot, ac_market
from solvers.network.program import market_of
from tests.solvers.network.grids import cleared_kw, feeder, line, market, order, random_ac_market, street


def one_resistor(load_kw, **fields):
    """Of 0.02 pu. A load of P MW leaves a voltage v with v - v^2 = 0.02 P, and takes P / v from the supply."""
    buses = [{"name": "a"}, {"name": "c", "load_kw": load_kw}]
    return feeder(buses=buses, lines=[line("a", "c", r_ohm=2, x_ohm=0)], losses=True) | fields


@pytest.mark.parametrize("price", [0.1, -0.1])
@pytest.mark.parametrize("load_mw", [2, -2])
def test_losses_are_bought_and_priced_whichever_way_power_and_money_flow(load_mw, price):
    result = clear(market(power=one_resistor(1000 * load_mw, import_price=price, export_price=price)))
    root = math.sqrt(1 - 0.08 * load_mw)
    voltage = (1 + root) / 2
    state = result.details["power"]
    assert state["buses"]["c"]["voltage_pu"] == approx([voltage])
    assert state["loss_kw"] == approx([1000 * load_mw * (1 / voltage - 1)])
    assert float(result.external_cost) == approx(1000 * load_mw / voltage * price, abs=0.005)
    assert state["buses"]["c"]["price"] == approx([price / root])


@pytest.mark.parametrize(("side", "price", "voltage"), [("buy", 0.5, 0.95), ("sell", 0.0, 1.05)])
def test_the_real_voltage_stops_at_its_limit(side, price, voltage):
    power = one_resistor(0, min_voltage_pu=0.95, max_voltage_pu=1.05, export_price=0.05)
    result = clear(market(order("c", side, 4000, price), power=power))
    assert cleared_kw(result) == approx(1000 * abs(voltage - voltage**2) / 0.02)
    assert result.details["power"]["buses"]["c"]["price"] == approx([price], abs=1e-8)


def test_the_real_current_stops_at_its_limit():
    power = one_resistor(0)
    power["lines"][0]["limit_a"] = 100
    current_pu = math.sqrt(3)
    assert cleared_kw(clear(market(order("c", "buy", 4000, 0.5), power=power))) == approx(
        1000 * current_pu * (1 - 0.02 * current_pu)
    )


def test_an_order_clears_until_its_losses_eat_its_gain():
    result = clear(market(order("c", "buy", 4000, 0.11), power=one_resistor(0)))
    assert cleared_kw(result) == approx(1000 * (1 - 1 / 1.1**2) / 0.08)


def test_tied_orders_at_one_bus_share_pro_rata():
    power = one_resistor(0, min_voltage_pu=0.98)
    kw = cleared_kw(clear(market(order("c", "buy", 1000, 0.5), order("c", "buy", 3000, 0.5), power=power)))
    assert kw.ravel() == approx([245, 735], abs=0.05)


@pytest.mark.parametrize(("load_kw", "cause"), [(4800, "min_voltage_pu at bus 'c' is missed"), (20_000, "collapse")])
def test_a_load_that_the_feeder_cannot_carry_is_explained(load_kw, cause):
    with pytest.raises(CannotClear, match=cause):
        clear(market(power=one_resistor(load_kw, import_kw=1e5)))


def least_cost_by_slsqp(document):
    """From several starts, with finite differences. None where no start ends within the limits."""
    case = parse_case(document)
    ac = ac_market(market_of(case, "electricity"), case.config.power, case.horizon)
    slot = Slot(ac, 0)
    program = ac.market.program(0)

    def room(x):
        return ac.circuit.bound - slot.flow(x).rows

    rules = [
        {"type": "eq", "fun": lambda x: room(x)[0] + ac.supplies @ x},
        {"type": "ineq", "fun": lambda x: 10 * room(x)[1:]},
    ]
    upper = np.minimum(slot.upper, 5)
    costs = []
    for share in (0.1, 0.6):
        found = minimize(
            lambda x: program.cost(x) / 100,
            share * upper,
            bounds=[(0, most) for most in upper],
            constraints=rules,
            tol=1e-10,
        )
        if abs(rules[0]["fun"](found.x)) < 1e-8 and room(found.x)[1:].min() > -1e-8:
            costs.append(program.cost(found.x))
    return min(costs, default=None)


@pytest.mark.parametrize("seed", range(16))
def test_another_solver_finds_nothing_better_unless_losses_earn_money(seed):
    case = random_ac_market(seed)
    least = least_cost_by_slsqp(case)
    result = clear(case)
    has_negative_price = min(min(prices) for prices in result.details["nodal_prices"]["electricity"].values()) < 0
    assert -result.welfare / result.horizon.hours <= least + (0.02 * abs(least) if has_negative_price else 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [124, 208, 212])
def test_where_no_dispatch_is_found_another_solver_finds_none(seed):
    assert least_cost_by_slsqp(random_ac_market(seed)) is None
    with pytest.raises(CannotClear, match="no dispatch"):
        clear(random_ac_market(seed))


@pytest.mark.parametrize("seed", [98, 1088, 1162, 1328, 1796, 2114, 2268])
def test_limits_that_are_nearly_parallel_or_just_reached_do_not_stop_the_search(seed):
    assert all(check.holds for check in clear(random_ac_market(seed)).checks)


def lower_rating(case, state):
    case["config"]["power"]["transformers"][0]["rating_kva"] = 100
    case["config"]["power"]["transformers"][0]["limit_percent"] = 50


@pytest.mark.parametrize(
    ("tamper", "check"),
    [
        (lambda case, state: state["buses"]["house"].update(voltage_pu=[0.96]), "voltage_drops"),
        (lambda case, state: state.update(loss_kw=[0.0]), "power_balance"),
        (lambda case, state: state.update(import_kw=[60.0]), "power_balance"),
        (lambda case, state: state["buses"]["house"].update(price=[0.1]), "nodal_prices"),
        (lambda case, state: case["config"]["power"].update(min_voltage_pu=0.96), "voltage_limits"),
        (lambda case, state: case["config"]["power"].update(import_kw=61), "power_limits"),
        (lambda case, state: case["bids"][0]["orders"][0].update(price=0.101), "most_welfare"),
        (lower_rating, "current_limits"),
    ],
)
def test_the_checks_see_a_wrong_result(tamper, check):
    case = market(order("house", "buy", 10, 0.3), power=street(50, losses=True))
    result = copy.deepcopy(clear(case))
    tamper(case, result.details["power"])
    assert check in [one.name for one in run_checks(parse_case(case), result) if not one.holds]
