from datetime import UTC, date, datetime

import pytest

from app.markets.schedule import Schedule
from tests.support.town import GRID, Clock, wants


@pytest.fixture
def clock():
    return Clock(datetime(2025, 3, 28, 9, tzinfo=UTC))


def days(town, market):
    found = reversed(town.operator.get(f"{market}/auctions")["items"])
    return [(a["delivery_date"], a["horizon"]["slots"], a["gate_closes_at"], a["state"]) for a in found]


def test_a_schedule_opens_and_closes_by_itself(town, clock):
    market = town.market(schedule={"gate_time": "12:00"})
    town.work()
    town.work()
    assert days(town, market) == [("2025-03-29", 24, "2025-03-28T11:00:00Z", "open")]
    auction = f"/v1/auctions/{town.operator.get('/v1/auctions')['items'][0]['id']}"
    town.person("home", market).bid(auction, wants(1, slots=24))
    clock.advance(hours=2)
    town.work()
    assert [day[3] for day in days(town, market)] == ["published", "open"]
    assert town.ledger(auction)["participant:home"] == 6


def test_it_catches_up_after_downtime_across_a_clock_change(town, clock):
    market = town.market(schedule={"gate_time": "12:00"})
    clock.advance(days=3)
    town.work()
    assert days(town, market) == [
        ("2025-03-29", 24, "2025-03-28T11:00:00Z", "published"),
        ("2025-03-30", 23, "2025-03-29T11:00:00Z", "published"),
        ("2025-03-31", 24, "2025-03-30T10:00:00Z", "published"),
        ("2025-04-01", 24, "2025-03-31T10:00:00Z", "open"),
    ]


def test_the_long_day_has_100_quarter_hours(town, clock):
    clock.moment = datetime(2025, 10, 25, 9, tzinfo=UTC)
    config = {"devices": [{**GRID, "import_price": [0.2] * 96}]}
    market = town.market(slot_minutes=15, config=config, schedule={"gate_time": "12:00"})
    town.work()
    assert days(town, market) == [("2025-10-26", 100, "2025-10-25T10:00:00Z", "open")]


def test_a_day_that_the_operator_opened_is_not_opened_again(town):
    market = town.market(schedule={"gate_time": "12:00", "open_days": 2})
    town.auction(market, delivery_date="2025-03-29")
    town.work()
    assert [day[0] for day in days(town, market)] == ["2025-03-29", "2025-03-30"]


def test_a_stopped_schedule_opens_nothing_more(town, clock):
    market = town.market(schedule={"gate_time": "12:00"})
    town.work()
    town.operator.call("PATCH", market, {"name": "Renamed"})
    assert town.operator.get(market)["next_delivery_date"] == "2025-03-30"
    town.operator.call("PATCH", market, {"schedule": None})
    clock.advance(days=3)
    town.work()
    assert [day[3] for day in days(town, market)] == ["published"]


@pytest.mark.parametrize(
    ("delivery", "gate"), [("2025-03-31", "2025-03-30T01:30:00Z"), ("2025-10-27", "2025-10-26T00:30:00Z")]
)
def test_a_gate_in_a_skipped_or_repeated_hour_closes_once(delivery, gate):
    found = Schedule(gate_time="02:30").gate(date.fromisoformat(delivery), "Europe/Berlin")
    assert found == datetime.fromisoformat(gate)
