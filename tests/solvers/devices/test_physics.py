"""Every limit of every device binds once in the model, and the audit sees it broken when it is tightened."""

import numpy as np
import pytest

from solvers.cases import parse_case
from solvers.devices.audit import audit
from solvers.devices.dispatch import read_dispatch
from tests.solvers.builders import (
    battery,
    building,
    clear,
    extraction_chp,
    grid,
    heat_pump,
    hub,
    load,
    solar,
    source,
    vent,
)

DEAR_POWER = [grid(1, name="backup"), load(10)]
DEAR_HEAT = [grid(1, "heat"), load(30, "heat")]
CHEAP_THEN_DEAR, DEAR_THEN_CHEAP = ([grid(prices), load(10)] for prices in ([0.1, 0.5], [0.5, 0.1]))
WEAR = {"cost": {"linear": 0.001}}

# The device, its surroundings, the series that meets the limit, and the limit tightened.
LIMITS = {
    "import_kw": (grid(import_kw=[4, 6]), DEAR_POWER, "import_kw", [4, 6], {"import_kw": [4, 5]}),
    "export_kw": (grid(export_price=0.1, export_kw=3), [source(9)], "export_kw", [3, 3], {"export_kw": 2}),
    "input_kw": (heat_pump(input_kw=[2, 5]), [grid(), *DEAR_HEAT], "input_kw", [2, 5], {"input_kw": 4}),
    "available_kw": (source([3, 20]), DEAR_POWER, "output_kw", [3, 10], {"available_kw": [2, 20]}),
    "irradiance": (solar([0.5, 0]), DEAR_POWER, "output_kw", [4, 0], {"area_m2": 30}),
    "peak_kw": (solar([1, 0.25], peak_kw=5), DEAR_POWER, "output_kw", [5, 2], {"peak_kw": 4}),
    "capacity_kwh": (battery(capacity_kwh=2, **WEAR), CHEAP_THEN_DEAR, "level_kwh", [2, 0], {"capacity_kwh": 1}),
    "charge_kw": (battery(charge_kw=3, **WEAR), CHEAP_THEN_DEAR, "charge_kw", [3, 0], {"charge_kw": 2}),
    "discharge_kw": (battery(discharge_kw=4, **WEAR), CHEAP_THEN_DEAR, "discharge_kw", [0, 4], {"discharge_kw": 3}),
    "min_kwh": (battery(initial_kwh=5, min_kwh=4, **WEAR), DEAR_THEN_CHEAP, "level_kwh", [4, 5], {"min_kwh": 5}),
    "ends as full": (battery(initial_kwh=5, **WEAR), DEAR_POWER, "level_kwh", [5, 5], {"initial_kwh": 6}),
    "losses": (
        battery(charge_efficiency=0.8, discharge_efficiency=0.5),
        CHEAP_THEN_DEAR,
        "charge_kw",
        [25, 0],
        {"discharge_efficiency": 0.4},
    ),
    "must be served": (load([3, 4]), [grid(9)], "served_kw", [3, 4], {"demand_kw": 4}),
    "may be shed": (load(3, value=[0.1, 0.3]), [grid()], "served_kw", [0, 3], {"demand_kw": 2}),
    "electric_kw": (extraction_chp(electric_kw=7), DEAR_POWER, "electric_kw", [7, 7], {"electric_kw": 6}),
    "heat_kw": (extraction_chp(heat_kw=8), DEAR_HEAT, "heat_kw", [8, 8], {"heat_kw": 7}),
    "fuel_kw": (extraction_chp(fuel_kw=19), DEAR_POWER + DEAR_HEAT, "electric_kw", [2, 2], {"fuel_kw": 18}),
    "min_power_to_heat": (
        extraction_chp(min_power_to_heat=0.5),
        DEAR_POWER + DEAR_HEAT,
        "heat_kw",
        [20, 20],
        {"min_power_to_heat": 0.6},
    ),
    "below_k": (building(below_k=2), [grid(1, "heat")], "air_c", [18, 18], {"below_k": 1}),
    "above_k": (building(above_k=2), [grid([0.1, 1], "heat")], "air_c", [22, 20], {"above_k": 1}),
    "heating_kw": (
        building(heating_kw=11, above_k=5),
        [grid([0.1, 1], "heat")],
        "heating_kw",
        [11, 10 - 1 / 1.5],
        {"heating_kw": 10},
    ),
}


def dispatch(*devices, slots=2, slot_minutes=60):
    return clear(hub(*devices, slots=slots, slot_minutes=slot_minutes), "plain").details["dispatch"]


@pytest.mark.parametrize("limit", LIMITS)
def test_a_limit_binds_and_the_audit_knows_it(limit):
    device, others, series, expected, tighter = LIMITS[limit]
    found = dispatch(device, *others)
    assert found[device["name"]][series] == pytest.approx(expected, abs=1e-6)
    tight = parse_case(hub(device | tighter, slots=2))
    assert audit(tight.config.devices[0], read_dispatch(found)[device["name"]], tight.horizon).violation > 0.5


def test_a_vent_sheds_and_never_supplies():
    found = dispatch(grid([-0.1, 0.1], "heat", import_kw=7), vent(), load(2, "heat"))
    assert found["heat vent"]["net_kw"] == {"heat": [-5, 0]}


def test_a_store_counts_energy_by_the_length_of_a_slot():
    found = dispatch(battery(capacity_kwh=2, **WEAR), *CHEAP_THEN_DEAR, slot_minutes=15)
    assert found["battery"]["net_kw"]["electricity"] == pytest.approx([-8, 8])
    assert found["battery"]["cost"] == pytest.approx(0.004)


@pytest.mark.parametrize("slot_minutes", [15, 60])
def test_a_quadratic_cost_runs_until_it_meets_the_price(slot_minutes):
    found = dispatch(source(99, cost={"linear": 0.2, "quadratic": 0.1}), *DEAR_POWER, slot_minutes=slot_minutes)
    assert found["source"]["output_kw"] == pytest.approx([4, 4], abs=1e-5)
    assert found["source"]["cost"] == pytest.approx(2 * slot_minutes / 60 * (0.8 + 1.6), abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "heating_kw"),
    [
        ({}, 10),
        ({"gains_kw": 3}, 7),
        ({"air_ground_kw_per_k": 0.2}, 12),
        ({"air_ground_kw_per_k": 0.2, "ground_c": 5}, 13),
        ({"ventilation_kw_per_k": 0.1}, 12),
        ({"ventilation_kw_per_k": 0.1, "ventilation_c": 10}, 11),
        ({"air_fabric_kw_per_k": 3, "fabric_outdoor_kw_per_k": 1, "initial_fabric_c": 15}, 25),
    ],
)
def test_a_building_at_rest_takes_what_it_loses(fields, heating_kw):
    found = dispatch(building(**fields), grid(1, "heat"), slot_minutes=15)
    assert found["school"]["heating_kw"] == pytest.approx([heating_kw] * 2)


@pytest.mark.parametrize("slot_minutes", [15, 60])
def test_an_unheated_building_cools_by_implicit_euler(slot_minutes):
    house, hours = building(heating_kw=0, below_k=20, below_cost=2), slot_minutes / 60
    result = clear(hub(house, slots=3, slot_minutes=slot_minutes))
    air_c = 20 / (1 + 0.5 * hours) ** np.arange(1, 4)
    assert result.details["dispatch"]["school"]["air_c"] == pytest.approx(air_c)
    assert result.welfare == pytest.approx(-2 * hours * (20 - air_c).sum())
    assert result.external_cost == "0.00"


def test_the_audit_lets_no_nan_pass():
    case = parse_case(hub(grid(), slots=2))
    assert np.isnan(audit(case.config.devices[0], {"import_kw": np.array([1, np.nan])}, case.horizon).violation)
