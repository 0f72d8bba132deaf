"""Advice on whole networks, held against the real market."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from solvers.advice import fast
from solvers.advice.advice import advise
from solvers.advice.example import example_request
from solvers.advice.request import parse_request
from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.devices.audit import audit_site
from solvers.devices.dispatch import read_dispatch
from solvers.errors import CannotClear
from solvers.horizon import day_horizon
from solvers.mechanism import Options
from tests.shared import shared_case
from tests.solvers.advice.advice_markets import ENGINE, GAS, advised, offer, power_request


def cleared_entry(document, bid):
    case = {key: value for key, value in document.items() if key != "hub"}
    name = document["hub"]["participant"]
    return clear(parse_case(case | {"bids": [*case["bids"], {"participant": name, **bid}]})).participants[name]


def holds(document):
    request = parse_request(document)
    advice = advise(request)
    entry, schedules = cleared_entry(document, advice.bid), read_dispatch(advice.dispatch)
    audit = audit_site(request.hub.devices, schedules, request.horizon)
    assert -float(entry.payment) - audit.cost + audit.utility >= advice.profit - 0.005 * abs(advice.profit) - 0.01
    assert audit.violation < 1e-4
    for carrier, supply_kw in audit.supply_kw.items():
        taken_kw = np.array(entry.energy_kwh.get(carrier, 0)) / request.horizon.hours
        assert np.abs(supply_kw + taken_kw).max() <= 0.02
    for flows in schedules.values():
        assert np.minimum(flows.get("charge_kw", 0), flows.get("discharge_kw", 0)).max() < 1e-4
    assert advice.optimality.gap < 0.002
    assert advice.market_power.price_taker_profit <= advice.optimality.upper_bound + 0.01
    return advice


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize("name", ["winter", slow("summer"), slow("time-of-use")])
def test_beats_the_best_bid_on_the_price_grid(name):
    document, expected = shared_case(f"advice-{name}")
    assert 1 <= holds(document).profit / expected["profit"] <= 1.03


@pytest.mark.parametrize(("pricing", "bus"), [("pay_as_bid", "18"), slow("nodal", "18"), slow("nodal", "33")])
def test_holds_at_a_far_congested_bus(pricing, bus):
    document, _ = shared_case("advice-winter")
    document["hub"]["bus"], document["config"]["pricing"] = bus, pricing
    next(line for line in document["config"]["power"]["lines"] if line["to"] == bus)["limit_kw"] = 400
    power = document["config"]["power"]
    load_kw = np.array(power["load_scale"]) * next(b["load_kw"] for b in power["buses"] if b["name"] == bus)
    assert max(holds(document).markets["electricity"].sold_kw - load_kw) == pytest.approx(400, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", ["pay_as_bid", "nodal"])
@pytest.mark.parametrize("absent", [None, "power", "heat"])
def test_the_example_holds_with_either_market_absent(pricing, absent):
    document = example_request(day_horizon(date(2025, 1, 15), "Europe/Berlin", 240), 1)
    document["config"] |= {"pricing": pricing} | ({absent: None} if absent else {})
    gone = {"power": "electricity", "heat": "heat"}.get(absent)
    for bid in document["bids"]:
        bid["orders"] = [order for order in bid["orders"] if order["carrier"] != gone]
    assert set(holds(document).markets) == {"electricity", "heat"} - {gone}


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 8))])
def test_no_bid_tried_in_the_real_market_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    rivals = [
        offer(f"rival-{n}", node, rng.uniform(10, 60), rng.uniform(0.1, 0.35), side=side, quadratic=n % 2 * 1e-3)
        for n, (node, side) in enumerate([("far", "sell"), ("far", "sell"), ("root", "sell"), ("root", "buy")])
    ]
    document = power_request(rivals, ["pay_as_bid", "nodal"][seed % 2], limit_kw=rng.uniform(20, 90))
    bound = holds(document).optimality.upper_bound
    for price in np.linspace(0.11, 0.89, 14):
        entry = cleared_entry(document, {"orders": offer("hub", "far", 500, price)["orders"]})
        assert -float(entry.payment) + 0.1 * entry.energy_kwh["electricity"][0] <= bound + 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profit": 11.0}, "withheld: its bid earns 10.00"),
        ({"quantity_kw": {"sell": np.array([60.0]), "buy": np.zeros(1)}}, "cannot deliver"),
    ],
)
def test_a_proposal_that_fails_in_the_real_market_is_withheld(monkeypatch, change, message):
    propose = fast.propose
    monkeypatch.setattr(fast, "propose", lambda *given: replace(propose(*given), **change))
    with pytest.raises(CannotClear, match=message):
        advised(power_request(devices=[GAS, ENGINE | {"input_kw": 50}]))


@pytest.mark.filterwarnings("error:Solution may be inaccurate")
def test_the_time_limit_binds():
    document = example_request(day_horizon(date(2025, 1, 15), "Europe/Berlin", 60), 1)
    with pytest.raises(CannotClear, match="raise time_limit_seconds"):
        advised(document | {"time_limit_seconds": 1e-6})


def test_progress_names_each_step():
    steps = []
    advise(parse_request(power_request()), Options(progress=lambda step, done, total: steps.append(step.split()[0])))
    assert list(dict.fromkeys(steps)) == ["tracing", "searching", "clearing", "bidding"]
