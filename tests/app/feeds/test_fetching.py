"""Feeds that fetch themselves, from a server of the test's own. The clock starts on 2025-01-10 at 10:00 in Berlin."""

import json
import logging
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
from sqlalchemy import select
from stdnum.eu import eic

from app.feeds import services
from app.feeds.services import ENTSOE_AREAS, Source
from app.feeds.tables import FeedValue
from tests.shared import shared_path
from tests.support.outside import carry, energy_charts, notices
from tests.support.street import ZONE
from tests.support.town import wants

PRICE = "devices.grid.import_price"
TOKEN = "5ec2e7-a/b+c-0123456789"
TOMORROW = "2025-01-11"


class Fed:
    def __init__(self, town, web, **market):
        self.town = town
        self.web = web
        self.operator = town.operator
        self.path = town.market(**market)

    def source(self, **changes):
        usual = {"name": "spot", "service": "energy_charts", "area": "DE", "address": self.web.url, "field": PRICE}
        return {name: value for name, value in (usual | changes).items() if value is not None}

    def put(self, **changes):
        return self.operator.call("PUT", f"{self.path}/feed-sources", self.source(**changes))

    def at(self, time, day="2025-01-10"):
        """Lets a courier work at that time, and gives the feed."""
        self.town.clock.moment = datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=ZONE).astimezone(UTC)
        self.town.work()
        carry(self.town)
        return self.operator.get(f"{self.path}/feeds")["items"][0]

    def again(self):
        self.operator.call("POST", f"{self.path}/feed-sources/fetch", name="spot")
        carry(self.town)

    def values(self):
        with self.town.http.app.state.db.reading() as tx:
            return list(tx.scalars(select(FeedValue.value).order_by(FeedValue.starts_at)))

    def tomorrows_auction(self):
        return self.town.auction(self.path, delivery_date=TOMORROW, gate_closes_at="2025-01-10T16:00:00+01:00")


def next_try(feed):
    return f"{datetime.fromisoformat(feed['source']['next_try_at']).astimezone(ZONE):%d %H:%M}"


@pytest.fixture
def fed(town, web):
    web.answer = energy_charts
    return Fed(town, web)


def test_prices_come_each_day_and_reach_the_open_auction_with_their_tariff(fed, web):
    auction = fed.tomorrows_auction()
    feed = fed.put(offset=0.15)
    assert (feed["slots"], feed["source"]["time_of_day"]) == (0, "13:45")
    assert fed.operator.get(auction)["lacks_feed_values"]
    assert (fed.at("10:00")["slots"], next_try(fed.at("13:44")), len(web.requests)) == (24, "10 13:45", 1)
    feed = fed.at("13:45")
    assert web.requests[-1].query == {"bzn": "DE-LU", "start": "2025-01-09T23:00Z", "end": "2025-01-11T22:59Z"}
    assert (feed["slots"], feed["warnings"], next_try(feed)) == (48, [], "11 13:45")
    prices = fed.operator.get(auction)["config"]["devices"][0]["import_price"]
    assert prices == pytest.approx([0.273, *(0.25 + hour / 1000 for hour in range(23))])
    assert notices(fed.operator) == []
    # Three days of downtime are caught up.
    assert fed.at("14:00", "2025-01-14")["slots"] == 6 * 24


@pytest.mark.parametrize(("day", "slots"), [("2025-03-29", 96 + 92), ("2025-10-25", 96 + 100)])
def test_a_clock_change_is_asked_for_whole(town, web, day, slots):
    web.answer = energy_charts
    fed = Fed(town, web, slot_minutes=15)
    fed.put()
    feed = fed.at("14:00", day)
    assert (feed["slots"], feed["source"]["problem"], next_try(feed)[3:]) == (slots, None, "13:45")


def test_tries_go_on_until_the_gate_and_the_operator_hears_in_time(fed, web):
    auction = fed.tomorrows_auction()
    fed.town.person("home", fed.path).bid(auction, wants(1, slots=24))
    fed.put()
    fed.at("10:00")
    web.serve(503, b"Down for maintenance")
    times = ["13:45"]
    warned_at = None
    while (upcoming := next_try(feed := fed.at(times[-1]))).startswith("10"):
        warned_at = warned_at or (notices(fed.operator, "feed.missing") and times[-1])
        times.append(upcoming[3:])
    assert times == ["13:45", "13:47", "13:52", "14:02", "14:22", "14:42", "15:02", "15:22", "15:42", "15:57"]
    assert feed["source"]["problem"] == "the address answered 503 Service Unavailable: Down for maintenance"
    assert (upcoming, warned_at) == ("11 13:45", "14:22")
    fed.at("16:00")
    assert [one["kind"] for one in notices(fed.operator)] == ["feed.missing", "feed.failed", "auction.failed"]
    assert "Down for maintenance" in notices(fed.operator)[0]["text"]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_day_has_fewer_tries_than_any_service_allows(fed, web):
    web.serve(404, b"")
    fed.put()
    upcoming = "10 13:45"
    while upcoming != "11 13:45":
        upcoming = next_try(fed.at(upcoming[3:], f"2025-01-{upcoming[:2]}"))
    assert 50 < len(web.requests) < 100


def test_retry_after_holds_against_the_button_and_the_gate(fed, web):
    fed.tomorrows_auction()
    fed.put()
    web.serve(429, b"")
    assert next_try(fed.at("13:45")) == "10 13:55"
    web.serve(429, b"", {"Retry-After": "3600"})
    assert next_try(fed.at("13:55")) == "10 14:55"
    fed.again()
    fed.put(time_of_day="13:00")
    assert next_try(fed.at("14:54")) == "10 14:55" and len(web.requests) == 2
    web.serve(503, b"", {"Retry-After": "7200"})
    assert next_try(fed.at("14:55")) == "11 13:00" and notices(fed.operator, "feed.failed")


def test_only_a_whole_and_likely_day_replaces_stored_values(fed, web):
    fed.put()
    noon = datetime(2025, 1, 11, 12, tzinfo=ZONE)
    web.answer = partial(energy_charts, until=noon)
    feed = fed.at("13:45")
    assert feed["slots"] == 36 and "no values yet for 12 slots of 2025-01-11" in feed["source"]["problem"]
    web.answer = energy_charts
    fed.at("13:47")
    good = fed.values()
    for answer in (
        lambda request: (200, b""),
        lambda request: (200, b'{"unix_seconds": [], "price": [], "unit": "EUR / MWh"}'),
        lambda request: (200, b"<html><body>Sign in to the Wi-Fi</body></html>"),
        lambda request: (200, energy_charts(request, lambda start: 7)[1][:-40]),
        partial(energy_charts, price=lambda start: None),
        partial(energy_charts, price=lambda start: 77, until=noon - timedelta(days=1)),
        partial(energy_charts, price=lambda start: 0),
    ):
        web.answer = answer
        fed.again()
        assert fed.values() == good
    assert [one["details"]["day"] for one in notices(fed.operator, "feed.doubted")] == ["2025-01-10", TOMORROW]
    web.answer = partial(energy_charts, price=lambda start: 120)
    fed.again()
    assert fed.values() == [0.12] * 48


def test_a_token_stays_out_of_answers_and_logs_and_with_its_host(fed, web, caplog, sign_in):
    caplog.set_level(logging.DEBUG)
    console = sign_in()
    fed.tomorrows_auction()
    seen = [fed.put(service="entsoe", token=TOKEN)]
    quoting = "<{0}><Reason><text>No data for {1}</text></Reason></{0}>".format("Acknowledgement_MarketDocument", TOKEN)
    for status in (200, 400):
        web.serve(status, quoting.encode())
        fed.again()
        seen.append(fed.at("15:58"))
        assert seen[-1]["source"]["problem"].endswith(": No data for ***")
    seen += [fed.put(service="entsoe", time_of_day="13:05"), fed.at("15:59")]
    assert {request.query["securityToken"] for request in web.requests} == {TOKEN}
    moved = fed.source(service="entsoe", address=f"http://127.0.0.1:{web.port + 1}")
    assert "token: is needed" in fed.operator.refused(422, "PUT", f"{fed.path}/feed-sources", moved)

    pasted = {"service": "custom", "area": None}
    shown = fed.put(**pasted, address=f"{web.url}/p?apikey=5ec2e7&day={{from}}")["source"]["address"]
    assert shown == f"{web.url}/p?apikey=***&day={{from}}"
    seen += [fed.put(**pasted, address=shown, token=TOKEN), fed.at("15:59")]
    assert web.requests[-1].query == {"apikey": "5ec2e7", "day": "2025-01-10"}
    assert web.requests[-1].headers["authorization"] == f"Bearer {TOKEN}"
    seen += [
        fed.operator.get("/v1/audit"),
        notices(fed.operator),
        console.get(f"{fed.path[3:]}/feeds/source", feed="spot").text,
    ]
    ours = [record.getMessage() for record in caplog.records if not record.name.startswith("httpx")]
    assert "5ec2e7" not in json.dumps([seen, ours])


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_source_that_cannot_work_is_refused_or_warned_of(fed, town, web):
    for changes, refusal in (
        ({"area": None}, "area: is needed"),
        ({"service": "entsoe"}, "token: is needed"),
        ({"service": "entsoe", "token": TOKEN, "area": "10YAT-APG------K"}, "area: must be a zone's EIC code"),
        ({"service": "awattar", "area": "FR"}, "area: must be AT or DE"),
        ({"service": "open_meteo", "area": None, "latitude": 47, "longitude": 15}, "quantity: open_meteo has"),
        ({"days_ahead": 2}, "days_ahead: must be 0 or 1"),
        ({"time_of_day": "1pm"}, "time_of_day"),
        ({"address": "http://127.0.0.2/"}, "address: is not a public address"),
        ({"service": "custom", "area": None, "address": f"{web.url}/{{day}}"}, "address: has {day}"),
        ({"field": "devices.grid.import_prize"}, "the nearest are devices.grid.import_price"),
    ):
        assert refusal in fed.operator.refused(422, "PUT", f"{fed.path}/feed-sources", fed.source(**changes))
    assert fed.operator.get(f"{fed.path}/feeds")["items"] == []
    early = Fed(town, web, schedule={"gate_time": "12:00"})
    assert "after that day's gate has closed" in early.put()["warnings"][0]


def test_a_feed_that_stops_fetching_keeps_its_values(fed, web):
    fed.put(field=None)
    fed.at("10:00")
    fed.operator.call("DELETE", f"{fed.path}/feed-sources", name="spot")
    feed = fed.at("14:00")
    assert (feed["source"], feed["slots"], len(web.requests)) == (None, 24, 1)
    fed.put(field=None)
    fed.operator.call("DELETE", f"{fed.path}/feeds", name="spot")
    carry(fed.town)
    assert len(web.requests) == 1


ENTSOE = {"service": "entsoe", "token": TOKEN}
WEATHER = {"service": "open_meteo", "area": None, "latitude": 50, "longitude": 10, "field": None, "days_ahead": 1}


@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("file", "day", "source", "asked", "slots", "last"),
    [
        ("energycharts.json", "2024-12-10", {}, {"start": "2024-12-09T23:00Z"}, 192, 0.13596),
        (
            "entsoe_BE_60M_15M_mix.xml",
            "2024-10-07",
            ENTSOE | {"area": "BE"},
            {"periodStart": "202410062200"},
            192,
            0.05,
        ),
        ("entsoe_DE_60M_15M_overlap.xml", "2024-10-06", ENTSOE, {"in_Domain": "10Y1001A1001A82H"}, 192, 0.07912),
        ("entsoe_openems.xml", "2026-02-02", ENTSOE, {"periodEnd": "202602032300"}, 192, 0.08892),
        (
            "openmeteo.json",
            "2026-03-02",
            WEATHER | {"quantity": "temperature"},
            {"hourly": "temperature_2m"},
            192,
            5,
        ),
        ("openmeteo.json", "2026-03-02", WEATHER | {"quantity": "irradiance"}, {"end_date": "2026-03-04"}, 192, 0),
        # This reply runs from 15:00 to 15:00, so it completes no day.
        ("awattar.json", "2021-09-23", {"service": "awattar", "area": "AT"}, {"end": "1632520800000"}, 96, 0.12014),
    ],
)
def test_each_services_real_reply(town, web, file, day, source, asked, slots, last):
    web.serve(200, shared_path(f"data/feeds/{file}").read_bytes())
    town.clock.moment = datetime.fromisoformat(f"{day}T12:00Z")
    fed = Fed(town, web, slot_minutes=15)
    fed.put(**source)
    feed = fed.at("15:00", day)
    assert asked.items() <= web.requests[0].query.items()
    assert feed["slots"] == slots and (feed["source"]["problem"] is None) == (slots == 192)
    assert fed.values()[-1] == last


def test_the_presets_addresses():
    start = datetime(2025, 1, 10, tzinfo=ZONE)

    def address(token=None, **source):
        return services.request(Source(**source), token, "temperature", start, start)[0].partition("?")[0]

    assert address(service="awattar", area="de") == "https://api.awattar.de/v1/marketdata"
    assert address(service="open_meteo", latitude=0, longitude=0) == "https://api.open-meteo.com/v1/forecast"
    assert address("key", service="open_meteo", latitude=0, longitude=0).startswith("https://customer-api.")
    assert all(map(eic.is_valid, ENTSOE_AREAS.values()))
