"""Real processes, talking over real sockets."""

import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import httpx
import pytest

from tests.shared import shared_case
from tests.support.servers import wait_for
from tests.support.town import Town, wants


@pytest.mark.services
def test_fifty_homes_are_billed_through_postgres_and_celery(deploy, postgres, redis):
    case, expected = shared_case("hub-summer-50")
    site = deploy(database_url=postgres.url(postgres.new_database()), broker_url=redis.url)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    worker = site.start("worker", "--concurrency", 1)
    site.start("scheduler")
    with httpx.Client(base_url=site.serve(), timeout=30, trust_env=False) as http:
        town = Town(http, key)
        market, auction, people = town.open_case(case)
        town.send_bids(case, auction, people)
        town.operator.call("PATCH", auction, {"gate_closes_at": (datetime.now(UTC) + timedelta(seconds=2)).isoformat()})
        assert town.settled(auction)["state"] == "published"

        result, ledger = town.operator.get(f"{auction}/result"), town.ledger(auction)
        payments = {name: Decimal(entry["payment"]) for name, entry in result["participants"].items()}
        assert payments == {name: round(Decimal(due), 2) for name, due in expected["payments"]["clarke"].items()}
        assert {name: ledger[f"participant:{name}"] for name in payments} == payments
        assert sum(ledger.values()) == 0
        (figures,) = people["home-1"].get(f"{market}/dashboard")["auctions"]
        assert figures["welfare"] == pytest.approx(expected["welfare"], abs=1e-3)
        assert (Decimal(figures["payments"]), figures["own_payment"]) == (sum(payments.values()), "9.47")
        closing = next(
            event for event in town.operator.get("/v1/audit")["items"] if event["action"] == "auction.closed"
        )
        assert closing["actor"] is None
        job = f"/v1/jobs/{town.operator.post(f'{auction}/comparison')['id']}"
        rules = wait_for(lambda: town.operator.get(job)["answer"])["rules"]
        assert rules[0]["result"] == result
    assert '"message": "run finished"' in worker.log
    assert '"message": "run finished"' not in site.api.log


@pytest.mark.slow
def test_with_no_settings_one_process_does_it_all(deploy, tmp_path):
    site = deploy()
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    with httpx.Client(base_url=site.serve(), timeout=30, trust_env=False) as http:
        town = Town(http, key)
        market = town.market()
        home, auction = town.person("home", market), town.auction(market, gate_seconds=2)
        home.bid(auction, wants(2))
        assert town.settled(auction)["state"] == "published"
        assert town.ledger(auction)["participant:home"] == 1
    assert (tmp_path / "hubmarket.db").exists()
    assert all(json.loads(line)["level"] == "info" for line in site.api.log.splitlines())
