"""Bids that are refused: malformed ones, and ones that could never be served."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from solvers.cases import parse_case
from solvers.errors import InvalidInput
from solvers.hub_auction import vetting
from solvers.mechanism import Bidder
from tests.solvers.builders import battery, chp, demand, fixed, grid, heat_pump, hub, load, source


def vet(case, name="home-1"):
    vetting.vet(case, case.bids[name], Bidder(name, "prosumer"))


def refusal(devices, demands, **horizon):
    try:
        vet(parse_case(hub(*devices, bids=[demands], slots=2, **horizon)))
    except InvalidInput as error:
        return str(error)
    return None


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"max_kw": [1, 2, 3]}, "max_kw: has 3 values"),
        ({"value": float("nan")}, "value: must be a finite number"),
        ({"value": [1, -1]}, "value[1]: must be greater than or equal to 0"),
        ({"min_kw": [0, 5]}, "min_kw: 5 is above max_kw, 4, at 01:00 (slot 1)"),
        ({"total_kwh": 9}, "total_kwh: 9 is above the 8 kWh"),
        ({"min_kw": 3}, "total_kwh: 5 is below the 6 kWh"),
        ({"totl_kwh": 5}, "totl_kwh: unknown field"),
    ],
)
def test_a_malformed_demand_names_its_field(change, problem):
    assert f"bids[0].demands.heat.{problem}" in refusal([], {"heat": demand(5, 4) | change})


@pytest.mark.parametrize(
    ("devices", "demands", "field", "cause"),
    [
        ([grid(), heat_pump(input_kw=2)], {"heat": fixed([1, 20])}, "heat.min_kw", "14 kW at 01:00 (slot 1)"),
        ([grid(import_kw=4), heat_pump()], {"heat": fixed([1, 15])}, "heat.min_kw", "heat is short by 3 kW"),
        ([grid(import_kw=4)], {"electricity": demand(10, 9)}, "electricity.total_kwh", "2 kWh over 2 slots"),
        ([grid(import_kw=4), load(3)], {"electricity": fixed([2, 0])}, "electricity.min_kw", "1 kW at 00:00"),
        ([grid()], {"cooling": fixed([0, 2])}, "cooling", "supplies cooling: cooling is short by 2 kW at 01:00"),
        ([], {"gas": demand(3, 2)}, "gas", "3 kWh are short"),
        (
            [grid(import_kw=4), heat_pump()],
            {"electricity": fixed([3, 0]), "heat": fixed([6, 0])},
            "electricity.min_kw",
            "1 kW at 00:00",
        ),
    ],
)
def test_a_hopeless_bid_is_refused(devices, demands, field, cause):
    message = refusal(devices, demands)
    assert message.startswith(f"demands.{field}: ")
    assert cause in message


@pytest.mark.parametrize(
    ("devices", "demands"),
    [
        pytest.param([grid(import_kw=4)], {"electricity": fixed([4, 4])}, id="at the limit"),
        pytest.param([source([9, 0]), battery()], {"electricity": fixed([0, 9])}, id="through a store"),
        pytest.param([grid(1, "gas"), chp()], {"heat": fixed([5, 5])}, id="others may take the surplus"),
        pytest.param([grid(import_kw=4), load(9)], {"electricity": fixed([1, 1])}, id="the hub is at fault"),
        pytest.param([], {"cooling": demand(0, 3)}, id="nothing asked"),
        pytest.param([grid()], {"electricity": fixed([1e8, 0])}, id="huge"),
    ],
)
def test_a_bid_that_might_be_served_is_taken(devices, demands):
    assert refusal(devices, demands) is None


def test_usual_bids_share_one_solve_among_threads(monkeypatch):
    solves, solve = [], vetting.solve
    monkeypatch.setattr(vetting, "solve", lambda *args: solves.append(solve(*args)))
    monkeypatch.setattr(vetting, "least_slack", lambda *args: pytest.fail("a usual bid needs no program of its own"))
    bids = [{"electricity": demand(n / 4, 99), "heat": fixed([3, 9])} for n in range(1, 17)]
    case = parse_case(hub(grid(import_kw=30), heat_pump(), battery(), bids=bids, slots=2))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda name: vet(case, name), case.bids))
    assert len(solves) == 1
