from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.town import GRID, id_of, wants

PRICE = "devices.grid.import_price"
SIX = datetime(2025, 1, 15, 5, tzinfo=UTC)


def prices(*per_mwh, start=SIX, currency="EUR"):
    rows = [f"{(start + timedelta(hours=n)).isoformat()},{price}" for n, price in enumerate(per_mwh)]
    return "\n".join([f"start,price ({currency}/MWh)", *rows])


def upload(town, market, text, status=200, user=None, **params):
    sent = {"files": {"file": text.encode()}, "params": {"name": "spot", **params}}
    answer = (user or town.operator).send("POST", f"{market}/feeds", **sent)
    assert answer.status_code == status, answer.text
    return answer.json() if status == 200 else answer.json()["detail"]


def price_in(town, auction):
    return town.operator.get(auction)["config"]["devices"][0]["import_price"]


def test_one_upload_binds_and_is_billed_with_its_tariff(town):
    market = town.market()
    done = upload(town, market, prices(100, 200, 300), field=PRICE, scale=1.2, offset=0.05)
    assert (done["added_slots"], done["feed"]["quantity"], done["feed"]["warnings"]) == (3, "price", [])
    auction = town.auction(market)
    assert price_in(town, auction) == [0.17, 0.29]
    again = upload(town, market, prices(250, 300, 400, start=SIX + timedelta(hours=1)), field=PRICE)
    assert (again["added_slots"], again["changed_slots"], again["changed_auctions"]) == (1, 1, ["2025-01-15"])
    town.person("ann", market).bid(auction, wants(10))
    assert town.clear(auction)["warnings"] == []
    assert town.ledger(auction)["participant:ann"] == Decimal("5.20")
    upload(town, market, prices(1, 2, 3))
    assert price_in(town, auction) == [0.17, 0.35]
    actions = [event["action"] for event in town.operator.get("/v1/audit", subject_id=id_of(market))["items"]]
    assert (actions.count("feed.uploaded"), actions.count("feed.bound")) == (3, 1)


def test_a_preview_answers_as_the_upload_does_and_stores_nothing(town):
    market = town.market()
    auction, events = town.auction(market), town.operator.get("/v1/audit")
    preview = upload(town, market, prices(100, 200, 300), field=PRICE, preview=True)
    assert town.operator.get(f"{market}/feeds")["items"] == [] and town.operator.get("/v1/audit") == events
    assert price_in(town, auction) == 0.25 and not preview["stored"]
    assert upload(town, market, prices(100, 200, 300), field=PRICE) == preview | {"stored": True}


@pytest.mark.slow
def test_a_missing_slot_warns_then_fails_and_an_upload_mends_it(town):
    market = town.market()
    upload(town, market, prices(1, 2, 100, start=SIX - timedelta(hours=2)), field=PRICE)
    auction, ann = town.auction(market), town.person("ann", market)
    ann.bid(auction, wants(10))
    (warning,) = ann.get("/v1/auctions")["items"][0]["warnings"]
    assert "'spot' has no values for 2025-01-15 07:00 to 08:00" in warning
    assert town.operator.get(f"{market}/feeds")["items"][0]["warnings"] == [warning]
    assert warning in town.clear(auction)["reason"] and town.ledger(auction) == {}
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "failed"
    upload(town, market, prices(100, 200, 300))
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["warnings"] == []
    assert town.ledger(auction)["participant:ann"] == Decimal("3.00")


def test_the_configs_own_values_stand_in_only_on_request_and_with_a_warning(town):
    market = town.market()
    upload(town, market, prices(1, 2, 100, start=SIX - timedelta(hours=2)), field=PRICE, when_missing="use_config")
    auction = town.auction(market)
    town.person("ann", market).bid(auction, wants(10))
    (warning,) = town.clear(auction)["warnings"]
    assert "keeps the config's own values" in warning and warning in town.operator.get(f"{auction}/result")["warnings"]
    assert town.ledger(auction)["participant:ann"] == Decimal("3.50")


def test_an_upload_after_the_gate_waits_for_a_retry(town):
    market = town.market()
    upload(town, market, prices(1, 2, 3, start=SIX - timedelta(days=1)), field=PRICE)
    auction = town.auction(market)
    town.clock.advance(hours=1)
    assert upload(town, market, prices(100, 200, 300))["changed_auctions"] == []
    assert town.settled(auction)["state"] == "failed"
    assert town.operator.post(f"{auction}/retry")["config"]["devices"][0]["import_price"] == [0.1, 0.2]


def test_a_schedule_takes_a_25_hour_day_and_warns_of_the_next(town):
    town.clock.moment = datetime(2025, 10, 24, 11, tzinfo=UTC)
    market = town.market(schedule={"gate_time": "12:00"})
    upload(town, market, prices(*range(25), start=datetime(2025, 10, 25, 22, tzinfo=UTC)), field=PRICE)
    town.work()
    (opened,) = town.operator.get("/v1/auctions")["items"]
    assert price_in(town, f"/v1/auctions/{opened['id']}") == [n / 1000 for n in range(25)]
    (warning,) = town.operator.get(f"{market}/feeds")["items"][0]["warnings"]
    assert "2025-10-27 00:00 to 24:00" in warning


def test_only_a_new_value_in_an_auctions_own_config_shuts_the_feed_out(town):
    market = town.market()
    own = town.auction(market, config={"devices": [GRID | {"import_price": 0.5}]})
    wider = town.auction(market, config={"devices": [GRID | {"import_kw": 99}]})
    upload(town, market, prices(100, 200, 300), field=PRICE)
    assert (price_in(town, own), price_in(town, wider)) == (0.5, [0.1, 0.2])
    town.operator.call("PATCH", wider, {"config": {"devices": [GRID | {"import_price": [0.1, 0.2], "import_kw": 50}]}})
    upload(town, market, prices(300, 400, 500))
    assert (price_in(town, own), price_in(town, wider)) == (0.5, [0.3, 0.4])
    assert "binding first" in town.operator.refused(409, "DELETE", f"{market}/feeds?name=spot")
    town.operator.call("DELETE", f"{market}/feed-bindings", field=PRICE)
    assert town.operator.get(wider)["config"]["devices"] == [GRID | {"import_kw": 50}]
    town.operator.call("PATCH", wider, {"config": {"devices": [GRID | {"import_price": 0.7}]}})
    town.operator.call("PUT", f"{market}/feed-bindings", {"field": PRICE, "feed": "spot"})
    assert price_in(town, wider) == 0.7
    town.operator.call("DELETE", f"{market}/feed-bindings", field=PRICE)
    town.operator.call("DELETE", f"{market}/feeds", name="spot")
    assert town.operator.get(f"{market}/feeds")["items"] == []


def test_a_renamed_device_and_values_that_do_not_fit_stop_the_auction(town):
    market = town.market()
    upload(town, market, prices(100, 200, 300), field=PRICE)
    unfit = town.auction(market)
    town.operator.call(
        "PUT", f"{market}/feed-bindings", {"field": "devices.grid.import_kw", "feed": "spot", "scale": -1}
    )
    assert "do not fit" in town.clear(unfit)["reason"]
    town.operator.call("PATCH", market, {"config": {"devices": [GRID | {"name": "mains"}]}})
    assert f"{PRICE}, which the config no longer has" in town.clear(town.auction(market))["reason"]


def test_weather_reaches_a_solar_panel_in_its_unit(town):
    panel = {"name": "pv", "kind": "solar", "carrier": "electricity", "area_m2": 10, "efficiency": 0.2}
    market = town.market(config={"devices": [GRID, panel | {"irradiance_kw_per_m2": 0}]})
    text = prices(50, 400, 600).replace("price (EUR/MWh)", "irradiance (W/m2)")
    upload(town, market, text, name="sun", field="devices.pv.irradiance_kw_per_m2")
    assert town.operator.get(town.auction(market))["config"]["devices"][1]["irradiance_kw_per_m2"] == [0.05, 0.4]


def test_bad_uploads_are_refused_and_leave_nothing(town):
    market, text = town.market(), prices(100, 200, 300)
    assert "in DKK, but this market trades in EUR" in upload(
        town, market, prices(1, 2, 3, currency="DKK"), 422, field=PRICE
    )
    assert PRICE in upload(town, market, text, 422, field="devices.grid.import_prize")
    assert "quantity" in upload(town, market, text, 422)
    assert "give its field" in upload(town, market, text, 422, quantity="price", offset=0.1)
    assert "takes kw" in upload(town, market, text, 422, quantity="price", field="devices.grid.import_kw")
    upload(town, market, text, 403, user=town.person("ann", market), field=PRICE)
    assert town.operator.get(f"{market}/feeds")["items"] == []
    assert "until it is bound" in upload(town, market, text, quantity="price")["feed"]["warnings"][0]
    assert "holds price" in upload(town, market, text, 422, quantity="kw")


@pytest.mark.parametrize("engine", ["sqlite"])
def test_every_mechanism_lists_its_series(town):
    listed = {}
    for one in town.operator.get("/v1/mechanisms")["items"]:
        market = town.market(mechanism=one["name"], config=one["example_config"])
        listed[one["name"]] = {f["field"]: f["quantity"] for f in town.operator.get(f"{market}/feed-fields")["items"]}
    assert listed["exchange"] == listed["double_auction"] == {}
    assert listed["demand_response"] == {"price_slope": None, "price_per_load": None, "forecast_kwh": "kwh"}
    assert listed["network"]["power.import_price"] == "price" and "power.base_kv" not in listed["network"]
    assert listed["community"]["exchange_kw.electricity"] == "kw"
    assert any(field.endswith(".outputs.heat") for field in listed["hub_auction"])
