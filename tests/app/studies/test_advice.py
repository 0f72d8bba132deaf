import json
from datetime import date

import pytest

from solvers.advice.example import example_request
from solvers.horizon import Horizon, day_horizon

EVENING = Horizon(start=day_horizon(date(2025, 1, 15), "UTC", 60).slot_start(16), slot_minutes=60, slots=4)


@pytest.mark.slow
def test_the_advised_bid_earns_its_promise_in_the_real_market(town):
    request = example_request(EVENING, 0)
    market, auction, people = town.open_case(request, role="hub_operator")
    town.send_bids(request, auction, people)
    hub = town.person(request["hub"]["participant"], market, role="hub_operator")
    job = f"/v1/advice/{hub.post('/v1/advice', request)['id']}"
    town.work()
    town.operator.refused(404, "GET", job)
    advice = hub.get(job)["answer"]

    hub.bid(auction, advice["bid"])
    town.clear(auction)
    (paid,) = town.ledger(auction, hub).values()
    earned = -float(paid) - advice["device_cost"] + advice["own_use_value"]
    assert advice["profit"] > 1 and earned == pytest.approx(advice["profit"], rel=0.005)


def test_a_bad_request_is_refused_and_queues_nothing(town):
    request = example_request(EVENING, 0)
    request["hub"]["bus"] = "nowhere"
    assert "hub.bus" in town.operator.refused(422, "POST", "/v1/advice", request)
    assert town.operator.get("/v1/jobs")["items"] == []


def test_the_command_prints_the_bid_and_the_profit(run, tmp_path):
    (tmp_path / "request.json").write_text(run("example", "advice", "--slot-minutes", 480).out)
    profit = json.loads(run("advise", "request.json", "--json").out)["profit"]
    assert f"{profit:,.2f}" in run("advise", "request.json").out
