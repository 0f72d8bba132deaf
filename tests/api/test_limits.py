"""Each limit in docs/deploy/limits.md that guards the server, at the point where it binds."""

import json
from datetime import date

import pytest

from api import body_limit
from app.studies.jobs import MOST_WAITING_JOBS
from solvers import limits
from solvers.cases import example_case
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput
from solvers.network.models import MOST_ORDERS
from tests.support.town import GRID, TWO_HOURS, wants
from tests.support.world import ADVICE, EVENING

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("document", "most", "explanation"),
    [
        (lambda n: "[" * n + "]" * n, limits.MOST_NESTING, "nested more than 20 deep"),
        (lambda n: json.dumps([""] * n), limits.MOST_SENT_VALUES, "more than 2,000,000 values"),
        (lambda n: json.dumps([[]] * (n - 1)), limits.MOST_SENT_CONTAINERS, "more than 400,000 objects"),
        (lambda n: json.dumps(dict.fromkeys(range(n))), limits.MOST_SENT_KEYS, "more than 100,000 keys"),
    ],
    ids=["nesting", "values", "containers", "keys"],
)
def test_the_shape_of_a_document(town, document, most, explanation):
    assert isinstance(read_sent_json(document(most)), dict | list)
    assert explanation in town.operator.refused(400, "POST", "/v1/markets", content=document(most + 1))
    with pytest.raises(InvalidInput, match=explanation):
        read_sent_json(document(most + 1).encode("utf-16"))


def test_slots_devices_and_numbers(town):
    def grids(n, **changes):
        return {"config": {"devices": [GRID | {"name": f"grid {k}", **changes} for k in range(n)]}}

    def refused(**changes):
        return town.operator.refused(422, "POST", "/v1/markets", town.new_market(**changes))

    market = town.market(**grids(limits.MOST_DEVICES, import_kw=limits.LARGEST_NUMBER))
    assert "at most 200" in refused(**grids(limits.MOST_DEVICES + 1))
    assert "import_kw" in refused(**grids(1, import_kw=limits.LARGEST_NUMBER * 1.01))
    assert "most of them are unknown" in refused(config=dict.fromkeys(range(limits.MOST_MODEL_FIELDS + 1)))
    town.auction(market, horizon=TWO_HOURS | {"slots": limits.MOST_SLOTS})
    longer = town.new_auction(horizon=TWO_HOURS | {"slots": limits.MOST_SLOTS + 1})
    assert "horizon.slots" in town.operator.refused(422, "POST", f"{market}/auctions", longer)


def test_orders(town):
    market = town.market(mechanism="network", config=ADVICE["config"] | {"assignments": None})
    auction, hub = town.auction(market, horizon=EVENING), town.person("hub", market, role="hub_operator")
    order = ADVICE["bids"][0]["orders"][0]
    hub.bid(auction, {"orders": [order] * MOST_ORDERS})
    assert "at most 200" in hub.refused(422, "PUT", f"{auction}/bid", {"orders": [order] * (MOST_ORDERS + 1)})


def test_queued_jobs(town):
    hub = town.person("hub", role="hub_operator")
    queued = [hub.post("/v1/advice", ADVICE) for _ in range(MOST_WAITING_JOBS)]
    assert "10 unfinished jobs" in hub.refused(429, "POST", "/v1/advice", ADVICE)
    town.operator.post("/v1/advice", ADVICE)
    hub.call("DELETE", f"/v1/jobs/{queued[0]['id']}")
    hub.post("/v1/advice", ADVICE)


@pytest.mark.slow
@pytest.mark.parametrize("field", ["max_kw", "value"])
def test_the_largest_numbers_of_one_bidder_leave_the_auction_to_clear(town, field):
    market, largest = town.market(), limits.LARGEST_SOLVED_NUMBER
    auction, home, wild = town.auction(market), town.person("home", market), town.person("wild", market)
    home.bid(auction, wants(1))
    outsized = wants(2, min_kw=0, **{field: [3, 2 * largest]})
    assert f"demands.electricity.{field}: must be at most" in wild.refused(422, "PUT", f"{auction}/bid", outsized)
    wild.bid(auction, wants(2, min_kw=0, **{field: [3, largest]}))
    assert town.clear(auction)["state"] == "published"
    assert str(town.ledger(auction)["participant:home"]) == "0.50"


def test_a_heavy_building_clears_and_devices_that_would_fail_a_community_are_refused(town):
    case = example_case("community", date(2025, 1, 15), "Europe/Berlin", 240, 4)
    _, auction, people = town.open_case(case)
    buildings = [device for bid in case["bids"] for device in bid["devices"] if device["kind"] == "building"]
    pump = {"name": "pump", "kind": "converter", "input": "electricity", "input_kw": 1, "outputs": {"heat": 1001}}
    leaky = buildings[0] | {"fabric_outdoor_kw_per_k": 1e9}
    for device, cause in ((leaky, "kw_per_k: must be at most 100,000"), (pump, "outputs.heat: must be at most 1,000")):
        assert cause in people[min(people)].refused(422, "PUT", f"{auction}/bid", {"devices": [device]})
    for building in buildings:
        building["fabric_kwh_per_k"] = 1e6
    town.send_bids(case, auction, people)
    assert town.clear(auction)["state"] == "published"


@pytest.mark.parametrize("chunked", [False, True])
def test_a_stranger_s_body_is_refused_before_it_is_parsed(town, chunked):
    broken = b"?" * (body_limit.SMALL_BODY_BYTES + 1)
    for headers in ({}, {"Authorization": "Bearer hm_unknown"}):
        answer = town.http.post("/v1/markets", content=iter([broken]) if chunked else broken, headers=headers)
        assert answer.status_code == 401
    town.operator.refused(400, "POST", "/v1/markets", content=broken)
    form = town.http.post("/participants", files={"file": broken}, follow_redirects=False)
    assert form.headers["location"] == "/login"
