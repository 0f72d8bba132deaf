import hashlib
import json

import pytest

from tests.support.town import GRID, User, wants

pytestmark = pytest.mark.each_engine


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def auction(town, market):
    return town.auction(market)


@pytest.fixture
def home(town, market):
    return town.person("home", market)


def test_each_change_is_a_version_and_the_last_one_counts(town, auction, home):
    assert [home.bid(auction, wants(kw))["version"] for kw in (1, 2, 1, 4)] == [1, 2, 3, 4]
    town.clear(auction)
    assert town.operator.get(f"{auction}/case")["bids"] == [{"participant": "home", **wants(4)}]
    assert [receipt["version"] for receipt in home.get(f"{auction}/bid/receipts")["items"]] == [4, 3, 2, 1]


def test_resending_a_bid_changes_nothing_however_it_is_spelled(auction, home, clock):
    first = home.bid(auction, wants(1))
    clock.advance(minutes=1)
    respelled = {"demands": {"electricity": {"total_kwh": 2.0, "max_kw": 1.0, "min_kw": 1, "value": 1e0}}}
    assert home.bid(auction, respelled) == first


def test_a_bidder_can_work_out_its_receipt_from_the_stored_bid(auction, home):
    receipt = home.bid(auction, wants(0.1))
    text = json.dumps(home.get(f"{auction}/bid")["bid"], sort_keys=True, separators=(",", ":"))
    assert receipt["sha256"] == hashlib.sha256(text.encode()).hexdigest()


def test_bids_stand_in_the_order_of_their_last_version(town, market, auction, home):
    other = town.person("a-neighbour", market)
    for bidder, kw in ((other, 1), (home, 1), (other, 2), (home, 1)):
        bidder.bid(auction, wants(kw))
    town.clear(auction)
    assert [bid["participant"] for bid in town.operator.get(f"{auction}/case")["bids"]] == ["home", "a-neighbour"]


def test_a_withdrawn_bid_is_left_out(town, auction, home):
    home.refused(404, "DELETE", f"{auction}/bid")
    home.bid(auction, wants(1))
    receipt = home.call("DELETE", f"{auction}/bid")
    assert (receipt["version"], receipt["sha256"]) == (2, None)
    assert home.call("DELETE", f"{auction}/bid") == receipt
    home.refused(404, "GET", f"{auction}/bid")
    assert town.clear(auction)["state"] == "published"
    assert town.operator.get(f"{auction}/result")["participants"] == {}


def test_the_gate_holds_at_its_time_even_if_nothing_has_closed_it(auction, home, clock):
    clock.advance(seconds=3599.999)
    home.bid(auction, wants(1))
    clock.advance(seconds=0.001)
    assert home.refused(409, "PUT", f"{auction}/bid", wants(2)) == "the gate has closed"
    home.refused(409, "DELETE", f"{auction}/bid")


def test_before_the_gate_nobody_else_can_read_a_bid(town, market, auction, home, clock):
    receipt = home.bid(auction, wants(1.2345))
    town.operator.refused(403, "GET", f"{auction}/bid")
    assert "sealed" in town.operator.refused(409, "GET", f"{auction}/case")
    town.person("other", market).refused(404, "GET", f"{auction}/bid")
    seen = str([town.operator.get(path) for path in (auction, f"{auction}/bidders", "/v1/audit")])
    assert "home" in seen and "1.2345" not in seen and receipt["sha256"] not in seen


def test_an_operator_cannot_unseal_a_bid_with_a_new_key(town, auction, home, clock):
    home.bid(auction, wants(1))
    clock.advance(seconds=1)
    keys = f"/v1/participants/{home.id}/keys"
    borrowed = User(town.http, town.operator.post(keys)["api_key"])
    borrowed.refused(403, "GET", f"{auction}/bid")
    assert borrowed.get(f"{auction}/bid/receipts")["items"] == []
    User(town.http, borrowed.post(keys)["api_key"]).refused(403, "GET", f"{auction}/bid")
    assert User(town.http, home.post(keys)["api_key"]).get(f"{auction}/bid")["bid"] == wants(1)


def test_cancelling_before_the_gate_leaves_the_bids_sealed(town, auction, home):
    home.bid(auction, wants(1))
    town.operator.post(f"{auction}/cancel")
    town.operator.refused(409, "GET", f"{auction}/case")
    assert "cancelled" in home.refused(409, "PUT", f"{auction}/bid", wants(2))


def test_only_members_in_a_bidding_role_may_bid(town, market, auction):
    assert "not a member" in town.person("stranger").refused(403, "PUT", f"{auction}/bid", wants(1))
    plant = town.person("plant", market, role="producer")
    assert "not from producer" in plant.refused(403, "PUT", f"{auction}/bid", wants(1))


BAD_BIDS = {
    "demands.electricity.value: has 3 values, but the horizon has 2 slots": wants(1, value=[1, 1, 1]),
    "demands.electricity.value[1]: must be a finite number": wants(1, value=[1, float("nan")]),
    "demands.electricity.value: must be a valid number": wants(1, value="1"),
    "demands.electricity.total_kwh: 3 is above the 2 kWh": wants(1, total_kwh=3),
    "demands.electricity.totl_kwh: unknown field": wants(1, totl_kwh=2),
    "participant: unknown field": {"participant": "other", **wants(1)},
    "demands.steam: must be 'electricity'": wants(1, "steam"),
    "demands.heat": wants(1, "heat"),
    "10 kW at 06:00": wants(30),
    "body: must be an object": [1],
}


def test_a_bad_bid_is_refused_by_name_and_the_good_one_stands(auction, home):
    receipt = home.bid(auction, wants(1))
    for explanation, bid in BAD_BIDS.items():
        assert explanation in home.refused(422, "PUT", f"{auction}/bid", content=json.dumps(bid))
    assert home.get(f"{auction}/bid/receipts")["items"] == [
        {key: receipt[key] for key in receipt.keys() - {"warnings"}}
    ]


def test_a_bid_is_vetted_against_the_config_as_it_now_is(town, auction, home):
    home.bid(auction, wants(15))
    town.operator.call("PATCH", auction, {"config": {"devices": [{**GRID, "import_kw": 10}]}})
    home.refused(422, "PUT", f"{auction}/bid", wants(16))
