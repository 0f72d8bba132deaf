import json

import pytest

from solvers.dispatch.example import example_fleet

EVENING = {"start": "2025-07-15T18:00:00+02:00", "slot_minutes": 15, "slots": 12}
CONFIG = {"price_slope": -0.002, "price_per_load": 0.002, "forecast_kwh": 40}
FLEET = example_fleet(40)


@pytest.fixture
def market(town):
    return town.market(mechanism="demand_response", slot_minutes=15, config=CONFIG)


@pytest.fixture
def hub(town, market):
    return town.person("hub", market, role="hub_operator")


def answer(town, hub, auction, body=None):
    job = hub.post(f"{auction}/dispatch", body)["id"]
    town.work()
    found = hub.get(f"/v1/jobs/{job}")
    assert found["reason"] is None
    return job, found["answer"]


@pytest.mark.slow
def test_a_fleet_bids_wins_is_dispatched_and_planned_again(town, market, hub):
    auction = town.auction(market, horizon=EVENING)
    assert hub.call("PUT", "/v1/fleet", FLEET)["households"] == 40
    hub.bid(auction, hub.get(f"{auction}/fleet-bid"))
    hub.refused(409, "POST", f"{auction}/dispatch")
    town.clear(auction)
    taken_kwh = hub.get(f"{auction}/result")["participants"]["hub"]["energy_kwh"]["electricity"]

    job, first = answer(town, hub, auction)
    assert first["award_kwh"] == [-kwh for kwh in taken_kwh] and min(first["award_kwh"]) > 1
    assert first["quality"]["worst_deviation_kwh"] < 0.3

    coolers = [
        {"household": home["name"], "appliance": appliance["name"]}
        for home in FLEET["households"]
        for appliance in home["appliances"]
        if appliance["kind"] == "interruptible"
    ]
    job, second = answer(town, hub, auction, replan(job, "19:00", coolers))
    assert second["reduction_kwh"][:4] == pytest.approx(first["reduction_kwh"][:4])
    _, third = answer(town, hub, auction, replan(job, "19:30", []))
    assert all(
        third["plans"][c["household"]][c["appliance"]] == second["plans"][c["household"]][c["appliance"]]
        for c in coolers
    )
    assert "replan.from" in hub.refused(422, "POST", f"{auction}/dispatch", replan(job, "18:30", []))


def replan(job, time, dropped):
    return {"replan": {"job_id": job, "from": f"2025-07-15T{time}:00+02:00", "dropped": dropped}}


def test_a_fleet_is_its_owners_alone_and_a_bad_one_replaces_nothing(town, hub):
    hub.call("PUT", "/v1/fleet", FLEET)
    washer = {"name": "washer", "kind": "shiftable", "power_kw": 1, "opens": "18:00", "closes": "18:30"}
    bad = {**FLEET, "households": [{"name": "h", "appliances": [{**washer, "run_minutes": 60}]}]}
    assert "'washer' needs 60 minutes" in hub.refused(422, "PUT", "/v1/fleet", bad)
    assert hub.get("/v1/fleet")["fleet"] == FLEET
    town.person("rival", role="hub_operator").refused(404, "GET", "/v1/fleet")
    town.operator.refused(403, "GET", "/v1/fleet")
    hub.call("DELETE", "/v1/fleet")
    hub.refused(404, "GET", "/v1/fleet")


def test_only_a_market_for_reductions_takes_a_fleet(town):
    market = town.market()
    assert "does not buy reductions" in town.person("hub", market, role="hub_operator").refused(
        409, "GET", f"{town.auction(market)}/fleet-bid"
    )


def test_the_command_plans_and_derives_a_bid(run, tmp_path):
    (tmp_path / "request.json").write_text(run("example", "dispatch", "--slot-minutes", 15).out)
    assert "PAR after" in run("dispatch", "request.json").out
    assert json.loads(run("dispatch", "request.json", "--bid").out)["resources"]
