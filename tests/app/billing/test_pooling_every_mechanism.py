from datetime import date
from decimal import Decimal

import pytest

from solvers.cases import example_case
from solvers.registry import NAMES, mechanism_named
from tests.support.meters import DAY, published, set_prices, upload
from tests.support.street import Street


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if not mechanism_named(name).awards_reductions])
def test_meters_that_show_the_awards_post_nothing_and_errors_cost_the_operator_nothing(town, name):
    case = example_case(name, date(2025, 1, 15), "Europe/Berlin", 60, 3)
    street = Street(town, members=None, mechanism=name, config=case["config"])
    role = min(mechanism_named(name).roles)
    bids = {town.person(bid.pop("participant"), street.path, role=role): bid for bid in case["bids"]}
    auction = published(town, street.path, bids, horizon=case["horizon"])
    entries = town.operator.get(f"{auction}/result")["participants"]
    prices = {carrier: {"more": 0.4, "less": 0.1} for entry in entries.values() for carrier in entry["energy_kwh"]}
    town.operator.call("PUT", f"{street.path}/imbalance-prices", {"prices": prices})
    billed = street.balances()

    def send_meters(error_kwh):
        for person in bids:
            for carrier, kwh in entries[person.name]["energy_kwh"].items():
                read = (one + error_kwh for one in kwh)
                upload(town, street.path, person, *read, start=case["horizon"]["start"], kind="net", carrier=carrier)

    send_meters(0)
    assert street.balances() == billed
    send_meters(0.5)
    settled = street.balances()
    assert settled.get("external", 0) < billed.get("external", 0)
    assert settled.get("operator_surplus") == billed.get("operator_surplus")
    assert street.verified()


def test_a_missed_reduction_is_pooled_against_the_baseline(town):
    config = {"price_slope": -0.001, "price_per_load": 0.01, "forecast_kwh": 100}
    street = Street(town, members=None, mechanism="demand_response", config=config)
    hub = town.person("hub", street.path, role="hub_operator")
    set_prices(town, street.path)
    published(town, street.path, {hub: {"resources": [{"name": "heater", "max_kwh": [2, 0]}]}})
    assert "no baseline" in upload(town, street.path, hub, 9, 50)["unsettled"][0]["reason"]
    upload(town, street.path, hub, 10, 10, kind="baseline")
    found = hub.get(f"{street.path}/members/{hub.id}/settlement", **DAY)
    assert (Decimal(found["amount"]), found["unsettled"], found["savings"]) == (Decimal("0.40"), [], None)
    assert street.verified()
