import pytest

from solvers.cases import parse_case
from solvers.horizon import Horizon, parse
from solvers.hub_auction.mechanism import MECHANISM
from solvers.mechanism import Bidder
from tests.solvers.builders import clear, horizon


def town(bidders, seed=1, **when):
    slots = horizon(**when)
    example = MECHANISM.example(parse(Horizon, slots), bidders, seed)
    return {"mechanism": "hub_auction", "currency": "EUR", "horizon": slots, **example}


@pytest.mark.parametrize(
    ("bidders", "slots", "slot_minutes"), [(0, 24, 60), (1, 1, 1), (3, 100, 15), (4, 7, 1440), (60, 23, 60)]
)
def test_the_example_is_accepted_and_clears(bidders, slots, slot_minutes):
    document = town(bidders, slots=slots, slot_minutes=slot_minutes)
    case = parse_case(document)
    for name, bid in case.bids.items():
        MECHANISM.vet(case, bid, Bidder(name, "prosumer"))
    assert len(clear(document).participants) == bidders


@pytest.mark.slow
@pytest.mark.parametrize("month", ["01", "04", "07", "10"])
def test_the_auction_flattens_the_towns_load(month):
    result = clear(town(12, slots=24, start=f"2025-{month}-15T00:00:00+01:00"))
    assert result.par.after < 0.92 * result.par.before
    assert not result.warnings
    assert ("cooling" in result.participants["home-1"].energy_kwh) == (month == "07")


def test_the_seed_decides_the_town():
    assert town(2, seed=1) == town(2, seed=1) != town(2, seed=2)
