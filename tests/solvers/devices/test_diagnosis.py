import pytest

from solvers.errors import CannotClear
from tests.solvers.builders import battery, building, chp, clear, demand, fixed, grid, heat_pump, hub, load, vent

REASONS = {
    "short": (
        hub(grid(), heat_pump(input_kw=2), bids=[{"heat": fixed([1] * 7 + [10])}] * 2, slots=8),
        "heat is short by 14 kW at 07:00 (slot 7): no more can come from 'heat pump'",
    ),
    "a flexible total": (
        hub(grid(import_kw=4), bids=[{"electricity": demand(3, 20)}], slots=2, slot_minutes=15),
        "electricity is short by 2 kW at 00:00 (slot 0), 1 kWh over 2 slots in all",
    ),
    "no devices": (hub(bids=[{"cooling": fixed([3])}]), "cooling is short by 3 kW at 00:00 (slot 0): no device supp"),
    "no fuel": (hub(chp(), bids=[{"heat": fixed([3])}]), "no device supplies the gas that 'chp' runs on"),
    "a load alone": (hub(load(5)), "no device supplies it, and 'electricity load' must be served"),
    "a load beside others": (hub(load(5), grid(1, "gas")), "electricity is short by 5 kW"),
    "surplus": (
        hub(grid(0.1, "gas"), chp(), bids=[{"heat": fixed([0, 5])}], slots=2),
        "surplus electricity has nowhere to go, 4 kW at 01:00 (slot 1): it is a by-product of 'chp', so add a vent",
    ),
    "a building's heat": (hub(grid(1, "heat", import_kw=6), building()), "'heat grid', and 'school' must be served"),
    "arbitrage": (
        hub(grid([0.2, 0.05]), grid(0.3, export_price=0.1, name="other"), slots=2),
        "bought from 'electricity grid' at 0.05 and sold to 'other' at 0.1 at 01:00 (slot 1)",
    ),
    "paid to waste": (hub(grid(-0.1), vent("electricity")), "at -0.1 and shed by 'electricity vent' at 00:00"),
    "needed to absorb a surplus": (
        hub(grid(0.1, "gas"), chp(), bids=[{"heat": fixed([5])}, {"electricity": fixed([4])}]),
        "the Clarke payment of 'home-1', 'home-2' is undefined",
    ),
}


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize("fault", REASONS)
def test_a_market_that_cannot_clear_says_why(fault, method):
    case, reason = REASONS[fault]
    with pytest.raises(CannotClear) as refusal:
        clear(case, method)
    assert reason in str(refusal.value)


def test_the_remedies_for_an_undefined_clarke_payment_work():
    case, _ = REASONS["needed to absorb a surplus"]
    assert clear(case, pricing="full_cost").external_cost == "1.00"
    vented = case | {"config": {"devices": [*case["config"]["devices"], vent(), vent("electricity")]}}
    assert clear(vented).external_cost == "1.00"


def test_a_store_that_burns_energy_is_reported():
    result = clear(hub(grid(-0.1), battery(capacity_kwh=0, charge_efficiency=0.5), slots=2))
    assert "'battery' charges and discharges in turn at 00:00 (slot 0) and in 1 other slot" in result.warnings[0]


def test_a_grid_that_sells_what_another_delivers_is_reported():
    result = clear(hub(grid([0.2, 0.05]), grid(0.3, export_price=0.1, export_kw=10, name="other"), slots=2))
    assert "'electricity grid' imports while 'other' exports at 01:00 (slot 1):" in result.warnings[0]


def test_a_large_market_is_diagnosed_from_pooled_bids_and_says_so():
    crowd = [{"electricity": demand(4, 4, [3, 0])}] * 1_300
    with pytest.raises(CannotClear, match=r"electricity is short by 900 kW at 00:00 \(slot 0\): no more.*pooled"):
        clear(hub(grid(import_kw=3_000), bids=crowd, slots=2))


def test_a_shortage_that_pooling_hides_is_still_found(monkeypatch):
    """Pooled, the second bidder could stand in for the first in the last slot."""
    monkeypatch.setattr("solvers.hub_auction.diagnosis.MANY_BIDDERS", 1)
    monkeypatch.setattr("solvers.hub_auction.diagnosis.POOLS", 1)
    monkeypatch.setattr("solvers.devices.elastic.MANY_VARIABLES", 1)
    bids = [{"electricity": demand(4, [4, 0])}, {"electricity": demand(1, [0, 9])}]
    with pytest.raises(CannotClear, match=r"short by 3 kW at 00:00 \(slot 0\): no more .* grid'$"):
        clear(hub(grid(import_kw=[1, 9]), bids=bids, slots=2))
