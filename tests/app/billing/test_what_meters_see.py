from datetime import date

import pytest

from solvers.cases import example_case
from solvers.registry import NAMES, mechanism_named
from tests.support.meters import DAY, amounts, imbalances, published, set_prices, upload
from tests.support.town import TWO_HOURS

REDUCE = {"resources": [{"name": "heater", "max_kwh": [2, 0]}]}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if not mechanism_named(name).awards_reductions])
def test_a_meter_that_shows_the_award_and_one_kwh_more_pays_for_that_kwh(town, name):
    case = example_case(name, date(2025, 1, 15), "Europe/Berlin", 60, 3)
    market, auction, people = town.open_case(case, role=min(mechanism_named(name).roles))
    town.send_bids(case, auction, people)
    town.clear(auction)
    who, entry = next(iter(town.operator.get(f"{auction}/result")["participants"].items()))
    carrier, (first, *rest) = next(iter(entry["energy_kwh"].items()))
    set_prices(town, market, carrier=carrier)
    upload(town, market, people[who], first + 1, *rest, start=case["horizon"]["start"], kind="net", carrier=carrier)
    assert imbalances(people[who]) == amounts("0.40")


@pytest.fixture
def called(town):
    """A hub that is to give up 2 kWh at 06:00 on a Wednesday, and nothing at 07:00."""
    config = {"price_slope": -0.001, "price_per_load": 0.01, "forecast_kwh": 100}
    market = town.market(mechanism="demand_response", config=config)
    hub = town.person("hub", market, role="hub_operator")
    set_prices(town, market)
    published(town, market, {hub: REDUCE})
    return market, hub


def test_a_reduction_waits_for_its_baseline_and_only_called_slots_count(town, called):
    market, hub = called
    (waiting,) = upload(town, market, hub, 9, 50)["unsettled"]
    assert waiting["slots"] == 1 and "no baseline" in waiting["reason"]
    assert upload(town, market, hub, 10, 10, kind="baseline")["amount"] == "0.40"
    assert upload(town, market, hub, 7, 50)["amount"] == "-0.50"


def test_the_baseline_is_the_mean_of_recent_like_days_without_an_award(town, called):
    market, hub = called

    def baseline_after(days):
        for day, kwh in days.items():
            upload(town, market, hub, kwh, 0, start=f"{day}T06:00:00+01:00")
        return hub.get(f"{market}/members/{hub.id}/settlement", **DAY)["auctions"][0]["slots"][0]["baseline_kwh"]

    # A Sunday is no like day, and 17 December lies 29 days back.
    assert (
        baseline_after({"2025-01-15": 9, "2025-01-14": 4, "2025-01-13": 13, "2025-01-12": 99, "2024-12-17": 99}) is None
    )
    assert baseline_after({"2024-12-18": 13}) == 10
    assert baseline_after({"2025-01-10": 10, "2025-01-09": 10, "2025-01-08": 3}) == 8
    assert sum(imbalances(hub)) == sum(amounts("1.20"))
    published(town, market, {hub: REDUCE}, horizon=TWO_HOURS | {"start": "2025-01-14T06:00:00+01:00"})
    assert baseline_after({}) == 9.8
    statement = hub.get(f"/v1/participants/{hub.id}/statement", **DAY)
    assert statement["currencies"][0]["imbalance"] == "0.48"
