import time

import pytest

from app.core import keepalive
from app.studies.computing import COMPUTATIONS
from app.studies.jobs import MOST_WAITING_JOBS
from tests.support.servers import wait_for
from tests.support.town import wants

pytestmark = pytest.mark.each_engine


@pytest.fixture
def auction(town):
    market = town.market()
    auction = town.auction(market)
    for name, kw in (("a", 2), ("b", 4)):
        town.person(name, market).bid(auction, wants(kw))
    return auction


def ask(town, auction):
    return f"/v1/jobs/{town.operator.post(f'{auction}/comparison')['id']}"


def test_a_comparison_posts_nothing_and_is_its_owners_alone(town, auction):
    assert "sealed" in town.operator.refused(409, "POST", f"{auction}/comparison")
    town.clear(auction)
    posted, job = town.ledger(auction), ask(town, auction)
    town.work()
    rules = town.operator.get(job)["answer"]["rules"]
    payments = {rule["pricing"]: rule["result"]["participants"]["a"]["payment"] for rule in rules}
    assert payments == {"clarke": "1.00", "full_cost": "3.00", "marginal": "1.00", "at_cost": "1.00"}
    assert town.ledger(auction) == posted
    town.person("second operator", role="operator").refused(404, "GET", job)
    town.operator.refused(409, "DELETE", job)


def test_a_job_that_has_no_answer_says_why(town):
    market = town.market()
    auction = town.auction(market)
    for name in "ab":
        town.person(name, market).bid(auction, wants(15))
    town.clear(auction)
    job = ask(town, auction)
    town.work()
    assert "short by 10 kW" in town.operator.get(job)["reason"]


def test_a_job_is_stopped_at_its_time_limit(town, auction, monkeypatch):
    town.clear(auction)
    monkeypatch.setattr("app.studies.computing.LONGEST_JOB_SECONDS", 0)
    job = ask(town, auction)
    town.work()
    assert "stopped after 0 seconds" in town.operator.get(job)["reason"]


def test_unfinished_jobs_are_limited(town, auction):
    town.clear(auction)
    jobs = [ask(town, auction) for _ in range(MOST_WAITING_JOBS)]
    assert "unfinished jobs" in town.operator.refused(429, "POST", f"{auction}/comparison")
    town.operator.call("DELETE", jobs[0])
    assert town.operator.get(ask(town, auction))["state"] == "queued"


def test_a_run_shows_its_progress_and_stops_when_cancelled(town, auction, monkeypatch):
    town.clear(auction)
    job, seen = ask(town, auction), []

    def endless(_, options):
        options.progress("counting", 3, 8)
        seen.append(wait_for(lambda: town.operator.get(job)["progress"]))
        town.operator.call("DELETE", job)
        for _ in range(1_000):
            options.progress("counting", 4, 8)
            time.sleep(0.01)
        seen.append("never stopped")

    monkeypatch.setitem(COMPUTATIONS, "comparison", endless)
    monkeypatch.setattr(keepalive, "LONGEST_PAUSE_SECONDS", 0.02)
    town.work()
    assert seen == [{"step": "counting", "done": 3, "total": 8}]
    assert town.operator.get(job)["state"] == "cancelled"
