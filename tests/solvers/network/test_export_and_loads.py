"""Export at the slack bus, transformers without losses, and fixed loads that a member pays for."""

import json

import pytest
from pytest import approx

from hubmarket import clear
from solvers.errors import CannotClear, InvalidInput
from tests.shared import shared_path
from tests.solvers.advice.advice_markets import advised, power_request
from tests.solvers.network.grids import cleared_kw, feeder, line, market, order, street


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize(("export_kw", "sold_kw", "price"), [(None, 1500, 0.06), (200, 1200, 0.02), (0, 1000, 0.02)])
def test_a_surplus_is_exported_up_to_the_limit(method, export_kw, sold_kw, price):
    power = feeder(export_price=0.06, export_kw=export_kw)
    result = clear(market(order("c", "sell", 1500, 0.02), power=power, slot_minutes=15), method=method)
    assert cleared_kw(result) == approx(sold_kw)
    assert result.details["power"]["export_kw"] == approx([sold_kw - 1000])
    assert result.details["nodal_prices"]["electricity"]["c"] == approx([price])
    assert float(result.external_cost) == approx(-0.06 * (sold_kw - 1000) / 4)


def test_an_export_earns_at_most_the_import_price():
    result = clear(market(order("c", "sell", 1500, 0.02), power=feeder(export_price=0.5)))
    assert (result.details["power"]["import_kw"], result.external_cost) == ([0], "-50.00")
    assert "export" in result.warnings[0]


def test_a_feeder_that_must_export_is_told_how():
    with pytest.raises(CannotClear, match="would have to export 50 kW; give it an export_price"):
        clear(market(power=feeder(load_kw=-50)))
    with pytest.raises(InvalidInput, match="export_price: is needed beside export_kw"):
        clear(market(power=feeder(export_kw=5)))


def reported_street(name, losses):
    case = json.loads(shared_path(f"reported/cases/network-pv-{name}.json").read_text())
    case["config"]["power"] |= {"export_price": 0.08, "losses": losses}
    return case


@pytest.mark.slow
@pytest.mark.parametrize("losses", [False, True])
def test_a_streets_offers_of_sun_are_sold(losses):
    result = clear(reported_street("offers", losses))
    given = [kwh for entry in result.participants.values() for kwh in entry.energy_kwh["electricity"]]
    assert -sum(kwh for kwh in given if kwh < 0) == approx(1169, rel=0.02)


def test_a_street_that_must_export_needs_losses_to_fit_its_band():
    assert max(clear(reported_street("fixed", True)).details["power"]["export_kw"]) > 10
    with pytest.raises(CannotClear, match=r"max_voltage_pu at bus 'h40' is missed by 0.00012.*with losses: true"):
        clear(reported_street("fixed", False))


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_a_transformers_rating_binds_and_its_tap_moves_the_voltage(method):
    result = clear(market(order("house", "buy", 500, 0.3), power=street(0, min_voltage_pu=0.5)), method=method)
    assert cleared_kw(result) == approx(100)
    assert [limit["limit"] for limit in result.details["binding"]] == ["rating_kva"]
    tapped = clear(market(power=street(0, {"tap_percent": -2.5})), method=method)
    assert tapped.details["power"]["buses"]["house"]["voltage_pu"] == approx([1 / 0.975])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"from_kv": 0.4, "to_kv": 10}, r"transformers\[0\].from_kv: .*swapped"),
        ({"resistance_percent": 5}, "is above impedance_percent"),
        ({"iron_loss_kw": 300}, "give it in kW"),
        ({"to": "nowhere"}, r"transformers\[0\].to: there is no bus"),
    ],
)
def test_a_mistyped_transformer_is_refused_by_name(change, cause):
    with pytest.raises(InvalidInput, match=cause):
        clear(market(power=street(1, change)))


def test_a_mesh_is_refused_with_the_lines_that_close_it():
    lines = [line("a", "b"), line("b", "c"), line("c", "a"), line("b", "a")]
    with pytest.raises(InvalidInput, match=r"from 'c' to 'a' closes a loop.*'c', 'b', 'a'.*the line from 'b' to 'a'"):
        clear(market(power=feeder(lines=lines)))


@pytest.mark.parametrize("pricing", ["nodal", "pay_as_bid"])
def test_a_named_load_pays_the_price_of_its_bus(pricing):
    buses = [{"name": "a"}, {"name": "b", "load_kw": 10}, {"name": "c", "load_kw": 100, "member": "mill"}]
    power = feeder(limit_kw=60, buses=buses)
    result = clear(market(order("c", "sell", 500, 0.25), power=power, pricing=pricing, slot_minutes=30))
    assert (result.participants["mill"].payment, result.participants["p0"].payment) == ("12.50", "-5.00")
    assert result.participants["mill"].energy_kwh == {"electricity": [50]}
    assert result.details["power"]["fixed_load_value"] == approx(0.5)


@pytest.mark.parametrize("method", ["fast", "kkt"])
def test_advice_sells_to_the_export(method):
    request = power_request(power={"export_price": 0.25, "export_kw": 150}) | {"method": method}
    advice = advised(request)
    assert advice.markets["electricity"].sold_kw == [approx(250, abs=0.1)]
    assert advice.verified.profit == approx(250 * 0.15, rel=0.05)


def test_advice_says_what_it_leaves_out():
    buses = [{"name": "root"}, {"name": "far", "load_kw": 100, "member": "hub"}]
    advice = advised(power_request(power={"losses": True, "buses": buses}))
    assert advice.profit == approx(20, abs=0.01)
    assert "leaves out the fixed load" in advice.warnings[0]
    assert "advice cannot use losses" in advice.warnings[1]
    assert "the bid earns 20.00" in advice.warnings[1]
