"""What a bidder is billed is what it could see coming."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from uuid import UUID

import pytest

from app.auctions.auctions import SECOND_AUCTION
from app.bidding import queueing, rivals
from app.lifecycle import gate
from app.verification.verify import verify
from tests.support.meters import balance
from tests.support.servers import wait_for
from tests.support.street import Street, load_of
from tests.support.town import GRID, id_of, wants

ALL_DAY = wants(1, slots=24)
DEAR = {"config": {"devices": [GRID | {"import_price": 25}]}}


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def home(town, market):
    return town.person("home", market)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, -1])
def test_two_auctions_for_one_day_bill_a_standing_bid_once(town, db, market, home, order):
    home.call("PUT", f"{market}/standing-bid", ALL_DAY)
    first, second = (town.auction(market, delivery_date="2025-01-15") for _ in range(2))
    assert SECOND_AUCTION in town.operator.get(second)["warnings"]
    assert [town.clear(auction)["state"] for auction in (first, second)[::order]] == ["published"] * 2
    assert balance(home) == 6 and verify(db).differences == []
    assert [out["problem"] for out in home.get(f"{market}/standing-bid")["left_out"]] == [rivals.IN_ANOTHER_AUCTION]


def test_a_cancelled_auction_hands_its_standing_and_site_bids_to_the_next(town):
    street = Street(town)
    street.user("ann").call("PUT", f"{street.path}/standing-bid", load_of(1))
    street.user("bob").call("PUT", f"{street.path}/members/{street.ids['bob']}/site", {"yearly_kwh": 2000})
    first, second = (town.auction(street.path, delivery_date="2025-01-15") for _ in range(2))

    def bidders(auction):
        town.work()
        return [one["name"] for one in town.operator.get(f"{auction}/bidders")["items"]]

    assert (bidders(first), bidders(second)) == (["ann", "bob"], [])
    town.operator.post(f"{first}/cancel")
    assert bidders(second) == ["ann", "bob"]


@pytest.mark.slow
def test_a_leaver_withdraws_its_bid_reads_its_bills_and_comes_back_without_its_standing_bid(town, db, market, home):
    billed, withdrawn, unbid = (town.auction(market, delivery_date=f"2025-01-{day}") for day in (15, 16, 17))
    for auction in (billed, withdrawn):
        home.bid(auction, ALL_DAY)
    town.operator.call("DELETE", f"{market}/members/{home.id}")
    assert len(home.get("/v1/auctions")["items"]) == 2 and home.call("DELETE", f"{withdrawn}/bid")["sha256"] is None
    home.refused(403, "PUT", f"{billed}/bid", ALL_DAY)
    home.refused(403, "GET", unbid)
    for auction in (billed, withdrawn):
        town.clear(auction)
    assert home.get(f"{billed}/result")["participants"]["home"]["payment"] == "6.00" and balance(home) == 6

    town.operator.post(f"{market}/members", {"participant_id": home.id})
    home.call("PUT", f"{market}/standing-bid", ALL_DAY)
    town.operator.call("DELETE", f"{market}/members/{home.id}")
    town.operator.post(f"{market}/members", {"participant_id": home.id})
    home.refused(404, "GET", f"{market}/standing-bid")
    town.clear(unbid)
    assert balance(home) == 6 and verify(db).differences == []


def test_someone_who_is_listed_again_after_a_gap_comes_back_without_its_standing_bid(town):
    street = Street(town, members="name,metering_point,from,to\nann,MP-A,,2025-01-12\nbob,MP-B,,2025-01-12")
    users = [street.user(name) for name in ("ann", "bob")]
    for user in users:
        user.call("PUT", f"{street.path}/standing-bid", load_of(1))
    town.clock.advance(days=365)
    receipt = street.list("name,metering_point,from\nann,MP-A,2026-01-10\nbob,MP-B,2025-01-01")
    assert receipt["warnings"] == ["the standing bids that ann had before leaving are withdrawn"]
    assert [user.send("GET", f"{street.path}/standing-bid").status_code for user in users] == [404, 200]


@pytest.mark.slow
def test_a_receipt_names_its_terms_and_a_bidder_is_shown_their_change(town, market, home):
    auction = town.auction(market)
    receipt = home.bid(auction, wants(2))
    assert receipt["terms_sha256"] == home.get(auction)["terms_sha256"] and home.get(auction)["warnings"] == []
    assert "1 bid was given under other terms" in town.operator.call("PATCH", auction, DEAR)["warnings"][-1]
    change = "devices.grid.import_price went from 0.25 to 25"
    assert home.get(f"{auction}/bid")["terms_changed"] == [change]
    assert home.get(auction)["warnings"] == [f"the terms have changed since your bid: {change}"]
    confirmed = home.bid(auction, wants(2))
    assert confirmed["version"] == 2 and confirmed["terms_sha256"] != receipt["terms_sha256"]
    assert home.get(auction)["warnings"] == [] and home.bid(auction, wants(2)) == confirmed

    town.clock.advance(seconds=1)
    town.operator.call("PUT", f"{market}/settlement", {"rule": "pooled"})
    assert home.get(auction)["warnings"] == ["the operator has set new terms of settlement since your bid"]
    home.call("PUT", f"{market}/standing-bid", ALL_DAY)
    town.operator.call("PATCH", market, DEAR)
    assert home.get(f"{market}/standing-bid")["terms_changed"] == [change]


@pytest.mark.slow
def test_a_change_of_settings_names_the_open_auctions_that_it_misses_and_can_include_them(town, db):
    operator = town.operator
    market = town.market(schedule={"gate_time": "12:00"})
    home = town.person("home", market)
    town.work()
    (scheduled,) = [f"/v1/auctions/{one['id']}" for one in operator.get(f"{market}/auctions")["items"]]
    own = town.auction(market, delivery_date="2025-01-20", config={"pricing": "marginal"})
    home.bid(scheduled, ALL_DAY)
    assert operator.call("PATCH", market, {"name": "Renamed"})["warnings"] == []
    wanted = {"config": {"devices": [GRID | {"import_price": 0.5}]}, "schedule": {"gate_time": "13:00"}}
    missed = operator.call("PATCH", market, wanted)["open_auctions_not_reached"]
    assert [(one["id"], bool(one["problem"])) for one in missed] == [(id_of(scheduled), False), (id_of(own), True)]

    changed = operator.call("PATCH", market, {"include_open_auctions": True})
    assert changed["open_auctions_changed"] == ["2025-01-11"] and "config of its own" in changed["warnings"][-1]
    assert (
        home.get(scheduled)["gate_closes_at"] == "2025-01-10T12:00:00Z"
        and home.get(f"{scheduled}/bid")["terms_changed"]
    )
    town.clear(scheduled)
    assert balance(home) == Decimal(12) and verify(db).differences == []


def test_a_schedule_opens_a_day_whose_auction_was_cancelled_and_logs_one_that_it_skips(town):
    operator = town.operator
    market = town.market(schedule={"gate_time": "12:00"})
    called_off, kept = (town.auction(market, delivery_date=f"2025-01-{day}", gate_seconds=10**6) for day in (12, 13))
    assert operator.post(f"{called_off}/cancel")["warnings"] == [
        "the schedule will open another auction for 2025-01-12"
    ]
    town.clock.advance(days=2)
    town.work()
    days = [one["delivery_date"] for one in operator.get(f"{market}/auctions")["items"] if one["state"] != "cancelled"]
    assert days == ["2025-01-13", "2025-01-12", "2025-01-11"]
    events = operator.get("/v1/audit", subject_id=id_of(market))["items"]
    assert [one["details"]["delivery_date"] for one in events if one["action"] == "schedule.skipped"] == ["2025-01-13"]
    assert "now has no auction" in operator.post(f"{kept}/cancel")["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("method", "is_standing", "billed"), [("PUT", False, 6), ("PUT", True, 6), ("DELETE", False, 0)]
)
def test_a_timely_request_that_waits_for_a_long_writer_is_in_time(town, db, market, home, method, is_standing, billed):
    auction = town.auction(market, delivery_date="2025-01-15", gate_seconds=2)
    auction_id = UUID(id_of(auction))
    if method == "DELETE":
        home.bid(auction, ALL_DAY)
    path = f"{market}/standing-bid" if is_standing else f"{auction}/bid"
    with ThreadPoolExecutor(1) as pool:
        with db.transaction() as upload:
            sent = pool.submit(home.call, method, path, ALL_DAY if method == "PUT" else None)
            wait_for(lambda: queueing.is_waited_for(auction_id))
            town.clock.advance(seconds=5)
            gate.close_if_due(upload, auction_id)
        assert sent.result()["received_at"] == "2025-01-10T09:00:00Z"
    home.refused(409, "PUT", f"{auction}/bid", wants(2, slots=24))
    assert town.settled(auction)["state"] == "published" and balance(home) == billed and verify(db).differences == []
