from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from tests.support.street import CONFIG, CONNECTION, Street, load_of
from tests.support.town import User, id_of, wants

BATTERY = {"name": "battery", "kind": "storage", "carrier": "electricity", "capacity_kwh": 12, "initial_kwh": 0}
BATTERY |= {"charge_kw": 1, "discharge_kw": 1, "charge_efficiency": 1, "discharge_efficiency": 1}


def device_of(user):
    return User(user.http, user.post(f"/v1/participants/{user.id}/keys", {"read_only": True})["api_key"])


def street_with_a_cheap_morning(town, slot_minutes=60):
    half = 12 * 60 // slot_minutes
    connection = CONNECTION | {"import_price": [0.2] * half + [0.4] * half}
    return Street(town, slot_minutes=slot_minutes, config=CONFIG | {"connections": [connection]})


def test_the_plan_is_the_published_one_and_follows_the_clock(town):
    street = street_with_a_cheap_morning(town, 15)
    ann = street.user("ann")
    device = device_of(ann)
    auction = town.auction(street.path, delivery_date="2025-01-11")
    ann.bid(auction, {"devices": [*load_of(2)["devices"], BATTERY]})
    street.user("bob").bid(auction, load_of(1))
    tomorrow = device.get("/v1/plan")["tomorrow"]
    assert not tomorrow["is_cleared"]
    assert tomorrow["slots"][0] | {"end": ""} == {
        **{"start": "2025-01-11T00:00:00+01:00", "end": "", "price": 0.2, "export_price": 0.1},
        **{"award_kwh": None, "devices": {}},
    }

    town.clear(auction)
    slots = device.get("/v1/plan")["tomorrow"]["slots"]
    assert [slot["devices"]["battery"]["kw"] for slot in slots] == pytest.approx([1] * 48 + [-1] * 48, abs=1e-4)
    assert [slot["award_kwh"] for slot in slots] == pytest.approx([0.75] * 48 + [0.25] * 48, abs=1e-4)
    assert [slot["price"] for slot in slots] == pytest.approx([0.2] * 48 + [0.4] * 48)
    assert slots[47]["devices"]["battery"]["level_kwh"] == pytest.approx(12, abs=1e-4)
    assert set(device_of(street.user("bob")).get("/v1/plan")["tomorrow"]["slots"][0]["devices"]) == {"home"}

    town.clock.moment = datetime(2025, 1, 11, 11, tzinfo=UTC)
    home = device.get("/v1/plan/home-assistant")
    assert (home["price"], home["devices_kw"]["battery"]) == pytest.approx((0.4, -1), abs=1e-4)
    assert home["prices_tomorrow"][0] == {"time": "2025-01-12T00:00:00+01:00", "price": 0.2}
    assert (len(home["prices_today"]), home["tomorrow_is_cleared"]) == (96, False)
    town.operator.post(f"{auction}/reverse", {"reason": "a slip"})
    assert device.get("/v1/plan")["now"]["devices"] == {}


@pytest.mark.parametrize(("day", "hours"), [("2025-03-29", 47), ("2025-10-25", 49)])
def test_evccs_forecast_has_no_gap_when_the_clock_changes(town, day, hours):
    device = device_of(street_with_a_cheap_morning(town).user("ann"))
    town.clock.moment = datetime.fromisoformat(f"{day}T12:00Z")
    rates = device.get("/v1/plan/evcc")
    assert len(rates) == hours and set(rates[0]) == {"start", "end", "value"}
    assert all(one["end"] == following["start"] for one, following in pairwise(rates))
    assert {datetime.fromisoformat(one["end"]) - datetime.fromisoformat(one["start"]) for one in rates} == {
        timedelta(hours=1)
    }
    assert {one["value"] for one in device.get("/v1/plan/evcc", side="export")} == {0.1}


def test_a_slot_without_a_price_is_left_out_and_never_made_up(town):
    market = town.market()
    ann = town.person("ann", market)
    device = device_of(ann)
    assert device.get("/v1/plan/evcc") == [] and device.get("/v1/plan/home-assistant")["price"] is None
    auction = town.auction(market, horizon={"start": "2025-01-10T23:00:00+01:00", "slot_minutes": 60, "slots": 2})
    ann.bid(auction, wants(2))
    town.clear(auction)
    assert [(one["start"], one["value"]) for one in device.get("/v1/plan/evcc")] == [
        ("2025-01-10T22:00:00Z", 0.25),
        ("2025-01-10T23:00:00Z", 0.25),
    ]
    assert [slot["award_kwh"] for slot in device.get("/v1/plan")["tomorrow"]["slots"][:2]] == [2, None]

    town.operator.post(f"{town.market(name='Other')}/members", {"participant_id": ann.id})
    assert f"{id_of(market)} (Hub)" in device.refused(422, "GET", "/v1/plan")
    assert device.get("/v1/plan", market_id=id_of(market))["market_name"] == "Hub"
    device.refused(403, "GET", "/v1/plan", params={"market_id": id_of(town.market(name="Third"))})
    operator_keys = f"/v1/participants/{town.operator.get('/v1/me')['id']}/keys"
    assert "has no plan" in town.operator.refused(422, "POST", operator_keys, {"read_only": True})
