"""A comfort band gives way where it cannot be kept, and only there."""

import numpy as np
import pytest

from solvers.devices.audit import audit
from solvers.devices.elastic import comfort_missed_k
from solvers.devices.models import Building
from solvers.horizon import Horizon, parse
from tests.solvers.builders import building, clear, fixed, grid, horizon, hub, payments
from tests.solvers.community.documents import community

HEAT = grid(0.1, "heat")


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize(
    ("house", "heating_kw", "air_c", "words"),
    [
        (building(gains_kw=[0, 13]), [10, 0], [20, 22], "heating off, it is up to 2 K too warm at 01:00 (slot 1)"),
        (building(heating_kw=10, outdoor_c=[0, -6]), [10, 10], [20, 18], "full power, it is up to 2 K too cold at 01"),
        (building(heating_kw=10, outdoor_c=[-6, 0], gains_kw=[0, 15]), [10, 0], [18, 22], "2 K too warm"),
    ],
)
def test_the_rest_of_the_market_clears(house, heating_kw, air_c, words, method):
    in_hub = clear(hub(HEAT, house, bids=[{"heat": fixed([1, 1])}], slots=2), method)
    in_community = clear(community([house], connections=[HEAT], exchange_kw={}, slots=2), method)
    entry = in_community.participants["home-1"].extra
    assert payments(in_hub) == ["0.20"]
    for dispatch, warnings in ((in_hub.details["dispatch"], in_hub.warnings), (entry["dispatch"], entry["warnings"])):
        assert dispatch["school"]["heating_kw"] == pytest.approx(heating_kw, abs=1e-6)
        assert dispatch["school"]["air_c"] == pytest.approx(air_c, abs=1e-6)
        assert any(words in warning for warning in warnings)


def test_a_band_that_heating_ahead_can_keep_is_kept():
    """A thermostat at the floor would be too cold in the morning, and one at the ceiling too warm after it."""
    house = building(heating_kw=20, setpoint_c=[10, 20, 13], above_k=[15, 5, 1], initial_air_c=10, outdoor_c=[0, 0, 0])
    result = clear(hub(HEAT, house | {"heating_kw": 16}, slots=3))
    assert result.details["dispatch"]["school"]["air_c"][:2] == pytest.approx([14, 20])
    assert not any("comfort" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", range(12))
def test_any_house_clears_and_leaves_its_band_only_if_no_schedule_keeps_it(seed):
    random = np.random.default_rng(seed)
    house = building(
        heating_kw=random.uniform(8, 30),
        setpoint_c=random.choice([17.0, 20.0], 8).tolist(),
        above_k=random.uniform(1, 6),
        below_k=random.uniform(0, 2),
        outdoor_c=random.uniform(-5, 15, 8).tolist(),
        gains_kw=random.uniform(0, 6, 8).tolist(),
        air_fabric_kw_per_k=random.uniform(0, 1),
        fabric_outdoor_kw_per_k=0.1,
        air_ground_kw_per_k=0.05,
        ventilation_kw_per_k=0.05,
        ventilation_c=12,
    )
    case = hub(HEAT, house, slots=8, slot_minutes=30)
    slots = parse(Horizon, case["horizon"])
    impossible = any(kelvin.any() for kelvin in comfort_missed_k(parse(Building, house, slots), slots, 10))
    assert any("comfort band" in warning for warning in clear(case).warnings) == impossible


@pytest.mark.parametrize(("heating_kw", "air_c"), [(13, 22), (7, 18)])
def test_the_audit_refuses_discomfort_that_the_heating_could_have_lessened(heating_kw, air_c):
    slots = parse(Horizon, horizon())
    schedule = {"heating_kw": np.array([heating_kw]), "air_c": np.array([air_c]), "fabric_c": np.array([20])}
    assert audit(parse(Building, building(), slots), schedule, slots).violation == pytest.approx(2)
