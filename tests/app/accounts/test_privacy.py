"""What stays sealed, whose access ends, what is erased, and how much one member can store."""

import json

import pytest

from app.accounts import audit
from app.studies import jobs
from app.verification.verify import verify
from tests.support.meters import published
from tests.support.street import MONDAY, Street, day_file, load_of
from tests.support.town import User, wants
from tests.support.world import ADVICE, contents


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def home(town, market):
    return town.person("home", market)


def issued(town, issuer, holder):
    town.clock.advance(seconds=1)
    return User(town.http, issuer.post(f"/v1/participants/{holder.id}/keys", {})["api_key"], holder.id)


def test_a_key_that_the_operator_issued_learns_nothing_of_sealed_bids(town, market, home):
    sealed = [town.auction(market, delivery_date=f"2025-01-{day}") for day in (15, 16, 17)]
    bid = wants(0.7654321, slots=24)
    for auction in sealed:
        home.bid(auction, bid)
    spy = issued(town, town.operator, home)
    assert spy.bid(town.auction(market), wants(10))["warnings"] == []
    assert spy.call("PUT", f"{market}/standing-bid", wants(10, slots=24))["warnings"] == []
    assert "about 0.7654" in home.bid(town.auction(market), wants(10))["warnings"][0]
    for reader, left_out in ((spy, 3), (town.operator, 6)):
        data = reader.send("GET", f"/v1/participants/{home.id}/data")
        assert "7654" not in json.dumps(data.json()["bids"]) and data.json()["sealed_versions_left_out"] == left_out
    assert spy.bid(sealed[0], bid)["version"] == 2, "the old receipt would confirm the guess"


def test_a_spare_auction_does_not_unseal_a_standing_bid_and_its_owner_sees_when_one_does(town, market, home):
    home.call("PUT", f"{market}/standing-bid", wants(1, slots=24))
    town.auction(market, delivery_date="2025-01-15")
    spare, other_day = (town.auction(market, delivery_date=day) for day in ("2025-01-15", "2025-01-16"))
    town.operator.post(f"{spare}/close")
    assert (
        town.operator.get(f"{spare}/case")["bids"] == [] and home.get(f"{market}/standing-bid")["unsealed_at"] is None
    )
    town.operator.post(f"{other_day}/close")
    town.operator.post(f"{other_day}/cancel")
    assert home.get(f"{market}/standing-bid")["unsealed_at"] == "2025-01-10T09:00:00Z"


def test_keys_that_an_operator_issued_for_others_end_with_its_suspension(town, home):
    rogue, colleague = (town.person(name, role="operator") for name in ("rogue", "colleague"))
    borrowed = issued(town, rogue, colleague)
    derived = [issued(town, borrowed, colleague), issued(town, borrowed, home)]
    own = issued(town, colleague, colleague)
    warnings = town.operator.call("PATCH", f"/v1/participants/{rogue.id}", {"suspended": True})["warnings"]
    assert warnings == ["the keys that rogue issued for colleague, home are revoked; issue new ones"]
    assert [user.send("GET", "/v1/me").status_code for user in (borrowed, *derived)] == [401] * 3
    assert [user.send("GET", "/v1/me").status_code for user in (colleague, own, home)] == [200] * 3


def test_a_members_bids_take_bounded_room(town):
    market = town.market(mechanism="exchange", config={})
    home = town.person("home", market)
    auction = town.auction(market)
    town.http.app.state.settings = town.http.app.state.settings.model_copy(update={"bid_bytes": 10_000})

    def orders(count, price):
        return {"orders": [{"slot": 0, "carrier": "heat", "side": "sell", "kwh": 1, "price": price}] * count}

    for path in (f"{auction}/bid", f"{market}/standing-bid"):
        receipts = [home.call("PUT", path, orders(60, price)) for price in (1, 2)]
        assert "more than 0.01 MB" in home.refused(429, "PUT", path, orders(60, 3))
        assert home.call("PUT", path, orders(60, 2))["sha256"] == receipts[1]["sha256"]
        assert home.call("DELETE", path)["version"] == 3
        home.refused(429, "PUT", path, orders(60, 3))
        assert home.call("PUT", path, orders(1, 3))["version"] == 4
    town.clock.advance(days=1)
    assert home.call("PUT", f"{market}/standing-bid", orders(60, 3))["version"] == 5


def test_a_members_other_changes_and_jobs_are_bounded_by_the_day(town, home, monkeypatch):
    monkeypatch.setattr(audit, "MAX_MEMBER_EVENTS_PER_DAY", 2)
    monkeypatch.setattr(jobs, "MAX_MEMBER_BYTES_PER_DAY", 100)
    keys = f"/v1/participants/{home.id}/keys"
    made = [home.post(keys, {})["id"] for _ in range(2)]
    assert "2 changes in 24 hours" in home.refused(429, "POST", keys, {})
    assert home.call("DELETE", f"{keys}/{made[0]}")["revoked_at"]
    home.post("/v1/advice", ADVICE)
    assert "your jobs of the last 24 hours" in home.refused(429, "POST", "/v1/advice", ADVICE)
    town.clock.advance(days=1)
    assert home.post(keys, {})["api_key"] and home.post("/v1/advice", ADVICE)["state"] == "queued"


LISTED = "name,email,street,iban,metering_point,solar_kwp,mandate,to\n"
LISTED += "ann,ann@example.org,Elm Lane 7,DE89370400440532013000,MP-A,7.25,by letter,{}"


def test_a_member_downloads_its_data_and_no_one_elses(town):
    street = Street(town, members=LISTED.format("") + "\nbob,bob@example.org,,,MP-B,,,")
    ann = street.user("ann")
    published(town, street.path, {ann: load_of(1), street.user("bob"): load_of(3)}, delivery_date=MONDAY)
    street.read(day_file(A=2, B=3))
    answer = ann.send("GET", f"/v1/participants/{ann.id}/data")
    data = answer.json()
    assert data["contact"][0]["street"] == "Elm Lane 7" and data["sites"][0]["document"] == {"solar_kwp": 7.25}
    assert data["bids"][-1]["document"] == load_of(1) and data["readings"][0]["taken_kwh"] == [2] * 24
    assert [entry["amount"] for entry in data["ledger"]] == ["7.20", "7.20"] and len(data["results"]) == 1
    assert (
        "bob" not in answer.text
        and street.ids["bob"] not in answer.text
        and "attachment" in answer.headers["content-disposition"]
    )


def test_a_former_members_details_are_erased_and_the_books_stay_whole(town, db):
    street = Street(town, members=LISTED.format("2025-01-12"))
    ann = street.user("ann")
    path = f"/v1/participants/{ann.id}"
    published(town, street.path, {}, delivery_date=MONDAY)
    street.read(day_file(A=2))
    ann.bid(town.auction(street.path, delivery_date="2025-01-12", gate_seconds=10**6), load_of(1))
    assert "still a member of Street" in town.operator.refused(409, "POST", f"{path}/erasure")
    town.clock.advance(days=3)
    assert "may still withdraw" in town.operator.refused(409, "POST", f"{path}/erasure")
    town.clock.advance(days=30)
    town.work()
    balances = street.balances()

    assert town.operator.post(f"{path}/erasure") == town.operator.post(f"{path}/erasure")
    stored = str(contents(db))
    assert [trace for trace in ("example.org", "Elm Lane", "DE8937", "solar_kwp") if trace in stored] == []
    ann.refused(401, "GET", "/v1/me")
    assert street.balances() == balances and verify(db).differences == []
    assert "was erased" in street.refusal("member-list", LISTED.format("")).popitem()[1]
    assert town.operator.call("PATCH", path, {"suspended": False})["erased_at"] is None
    assert street.list(LISTED.format(""))["members"][0]["email"] == "ann@example.org"
