from datetime import UTC, date, datetime

import pytest

from app.bidding import entering
from solvers.cases import example_case
from solvers.registry import NAMES, mechanism_named
from tests.support.town import GRID, wants

BY_HOUR = wants(0, min_kw=0, max_kw=[hour / 10 for hour in range(24)], total_kwh=13.8)
"""Half of the 27.6 kWh that its bounds allow."""


def all_day(kw):
    return wants(kw, slots=24)


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def home(town, market):
    return town.person("home", market)


def stand(person, market, bid):
    return person.call("PUT", f"{market}/standing-bid", bid)


def cleared_bids(town, auction):
    assert town.clear(auction)["reason"] is None
    return {bid.pop("participant"): bid for bid in town.operator.get(f"{auction}/case")["bids"]}


@pytest.mark.slow
def test_it_enters_every_auction_until_it_is_replaced_or_withdrawn(town, market, home):
    first, second, third = (town.auction(market, delivery_date=f"2025-01-{day}") for day in (15, 16, 17))
    assert stand(home, market, all_day(1)) == stand(home, market, all_day(1))
    assert home.get(f"{first}/bid")["standing_version"] == 1
    town.operator.refused(403, "GET", f"{market}/standing-bid")
    assert cleared_bids(town, first) == {"home": all_day(1)}
    stand(home, market, all_day(2))
    assert cleared_bids(town, second) == {"home": all_day(2)}
    home.call("DELETE", f"{market}/standing-bid")
    assert cleared_bids(town, third) == {}
    home.refused(404, "GET", f"{market}/standing-bid")


@pytest.mark.slow
def test_a_bid_or_a_withdrawal_for_the_day_overrides_it(town, market, home):
    stand(home, market, all_day(1))
    own, pinned, skipped = (town.auction(market, delivery_date=f"2025-01-{day}") for day in (15, 16, 17))
    home.call("DELETE", f"{skipped}/bid")
    town.work()
    home.bid(own, all_day(3))
    home.bid(pinned, all_day(1))
    stand(home, market, all_day(2))
    assert [cleared_bids(town, a).get("home") for a in (own, pinned, skipped)] == [all_day(3), all_day(1), None]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "hours", "total_kwh"),
    [("2025-03-30", [0, 1, *range(3, 24)], 13.7), ("2025-10-26", [0, 1, 2, *range(2, 24)], 13.9)],
)
def test_it_follows_the_wall_clock(town, market, home, day, hours, total_kwh):
    stand(home, market, BY_HOUR)
    demand = cleared_bids(town, town.auction(market, delivery_date=day))["home"]["demands"]["electricity"]
    assert demand["max_kw"] == [hour / 10 for hour in hours]
    assert demand["total_kwh"] == pytest.approx(total_kwh)


def test_an_order_for_the_repeated_hour_stands_in_both(town):
    market = town.market(mechanism="exchange", config={})
    order = {"carrier": "heat", "side": "buy", "kwh": 1, "price": 0.1}
    stand(town.person("home", market), market, {"orders": [{**order, "slot": 2}, {**order, "slot": 23}]})
    for day, slots in (("2025-10-26", [2, 3, 24]), ("2025-03-30", [22])):
        orders = cleared_bids(town, town.auction(market, delivery_date=day))["home"]["orders"]
        assert [found["slot"] for found in orders] == slots


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_takes_standing_bids_and_caps(town, name):
    case = example_case(name, date(2025, 1, 15), "Europe/Berlin", 60, 2)
    market, _, people = town.open_case(case, role=min(mechanism_named(name).roles))
    for bid in case["bids"]:
        person = people[bid.pop("participant")]
        stand(person, market, bid)
    assert cleared_bids(town, town.auction(market, delivery_date="2025-10-26")).keys() == people.keys()
    town.operator.call("PATCH", f"{market}/members/{person.id}", {"max_kw": 0.01})
    assert "capped you at 0.01 kW" in person.refused(422, "PUT", f"{market}/standing-bid", bid)


def test_after_downtime_each_day_gets_the_version_that_stood_at_its_gate(town, clock):
    clock.moment = datetime(2025, 1, 10, 9, tzinfo=UTC)
    market = town.market(schedule={"gate_time": "12:00"})
    home = town.person("home", market)
    stand(home, market, all_day(1))
    clock.advance(days=1)
    stand(home, market, all_day(2))
    clock.advance(days=1)
    town.work()
    assert [day["own_payment"] for day in home.get(f"{market}/dashboard")["auctions"]] == ["6.00", "12.00"]


def test_one_that_a_day_cannot_serve_is_left_out_and_its_owner_is_told(town, market, home):
    stand(home, market, all_day(10))
    auction = town.auction(market)
    town.work()
    town.operator.call("PATCH", auction, {"config": {"devices": [{**GRID, "import_kw": 6}]}})
    town.work()
    (left_out,) = home.get(f"{market}/standing-bid")["left_out"]
    assert "short by 4 kW" in left_out["problem"]
    assert "short by 5 kW" in stand(home, market, all_day(11))["warnings"][0]
    assert cleared_bids(town, auction) == {}


def test_a_suspended_member_is_not_billed_day_after_day(town, market, home):
    auction = town.auction(market)
    stand(home, market, all_day(1))
    town.operator.call("PATCH", f"/v1/participants/{home.id}", {"suspended": True})
    assert cleared_bids(town, auction) == {}


def test_a_large_market_is_entered_over_several_sweeps(town, market, monkeypatch):
    monkeypatch.setattr(entering, "SECONDS_PER_SWEEP", 0)
    for name in "abc":
        stand(town.person(name, market), market, all_day(1))
    auction = town.auction(market)
    for entered in (1, 2):
        town.work()
        assert len(town.operator.get(f"{auction}/bidders")["items"]) == entered
    assert len(cleared_bids(town, auction)) == 3


def test_a_cap_binds_at_its_value_and_can_be_lifted(town, market, home):
    auction, member = town.auction(market), f"{market}/members/{home.id}"
    town.operator.call("PATCH", member, {"max_kw": 5})
    home.bid(auction, wants(5))
    assert "reaches 5.1 kW" in home.refused(422, "PUT", f"{auction}/bid", wants(5.1))
    town.operator.call("PATCH", member, {"max_kw": None})
    assert home.bid(auction, wants(5.1))["version"] == 2


def test_a_bid_far_from_the_recent_ones_draws_a_warning_and_stands(town, market, home):
    assert [home.bid(town.auction(market), wants(kw))["warnings"] for kw in (1, 1.2, 0.9)] == [[], [], []]
    auction = town.auction(market)
    assert home.bid(auction, wants(2.9))["warnings"] == []
    assert home.bid(auction, wants(1, value=0.001))["warnings"] == [
        "this bid's mean price is 0.001, but lately yours has been about 1"
    ]
    assert "peak is 10 kW" in home.bid(auction, wants(10))["warnings"][0]
    assert home.get(f"{auction}/bid")["bid"] == wants(10)
