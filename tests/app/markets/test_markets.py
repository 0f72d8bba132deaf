import pytest

from tests.support.town import GRID, TWO_HOURS

BY_HOUR = {"devices": [{**GRID, "import_price": list(range(24))}]}


@pytest.mark.parametrize(
    ("changes", "explanation"),
    [
        ({"mechanism": "lottery"}, "mechanism: 'lottery' is unknown"),
        ({"currency": "EURO"}, "currency: 'EURO' is not an ISO 4217"),
        ({"timezone": "Berlin"}, "timezone: 'Berlin' is not an IANA"),
        ({"timezone": "Europe"}, "timezone: 'Europe' is not an IANA"),
        ({"slot_minutes": 7}, "slot_minutes: 7 minutes do not divide a day"),
        ({"slot_minutes": 120, "schedule": {"gate_time": "12:00"}}, "do not divide the 23 hours"),
        ({"schedule": {"gate_time": "noon"}}, "schedule.gate_time"),
        ({"config": {"devices": [{**GRID, "kind": "wand"}]}}, "config.devices[0].kind: must be one of grid"),
        (
            {"config": {"devices": [{**GRID, "import_price": [1, 2]}]}, "schedule": {"gate_time": "12:00"}},
            "config.devices[0].import_price: has 2 values",
        ),
    ],
)
def test_a_bad_market_is_refused_by_name(town, changes, explanation):
    assert explanation in town.operator.refused(422, "POST", "/v1/markets", town.new_market(**changes))
    assert town.operator.get("/v1/markets")["items"] == []


def test_a_bad_auction_is_refused_by_name(town):
    market = town.market(config=BY_HOUR)
    for explanation, changes in {
        "gate_closes_at: needs a UTC offset": {"gate_closes_at": "2030-01-01T12:00:00"},
        "gate_closes_at: must be written in ISO 8601": {"gate_closes_at": 1900000000},
        "gate_closes_at: is in the past": {"gate_seconds": -1},
        "horizon.start: needs a UTC offset": {"horizon": {**TWO_HOURS, "start": "2025-01-15T00:00:00"}},
        "horizon.slot_minutes: must be the market's": {"horizon": {**TWO_HOURS, "slot_minutes": 15}},
        "either horizon or delivery_date": {"horizon": TWO_HOURS, "delivery_date": "2025-01-15"},
        "import_price: has 24 values, but the horizon has 2": {},
        "import_price: has 24 values, but the horizon has 25": {"delivery_date": "2025-10-26", "config": BY_HOUR},
    }.items():
        assert explanation in town.operator.refused(422, "POST", f"{market}/auctions", town.new_auction(**changes))
    assert town.operator.get("/v1/auctions")["items"] == []


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2025-03-30", [0, 1, *range(3, 24)]),
        ("Europe/Berlin", "2025-10-26", [0, 1, 2, *range(2, 24)]),
        ("America/Santiago", "2025-09-07", list(range(1, 24))),
        ("America/Santiago", "2025-04-05", [*range(24), 23]),
    ],
)
def test_a_days_list_follows_the_wall_clock(town, zone, day, hours):
    auction = town.operator.get(town.auction(town.market(config=BY_HOUR, timezone=zone), delivery_date=day))
    assert auction["config"]["devices"][0]["import_price"] == hours
    assert (auction["delivery_date"], auction["horizon"]["slots"]) == (day, len(hours))


def test_an_auctions_config_replaces_only_the_fields_that_it_gives(town):
    config = town.operator.get(town.auction(town.market(), config={"pricing": "marginal"}))["config"]
    assert config == {"pricing": "marginal", "devices": [GRID]}


def test_a_member_sees_its_own_markets_until_it_is_removed(town):
    own, other = town.market(name="Own"), town.market(name="Other")
    home = town.person("home", own, own)
    assert [market["name"] for market in home.get("/v1/markets")["items"]] == ["Own"]
    for path in (other, f"{other}/dashboard", town.auction(other)):
        home.refused(403, "GET", path)
    assert home.get("/v1/auctions")["items"] == []
    town.operator.call("DELETE", f"{own}/members/{home.id}")
    home.refused(403, "GET", own)
