"""A real server, and agents as threads and as processes."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date

import httpx
import numpy as np
import pytest
from sqlalchemy import func, select

import hubmarket
from app.bidding.tables import Round
from app.core.database import Database
from hubmarket.agent import Agent, attend
from solvers.cases import example_case
from tests.support.servers import HUBMARKET, Process, wait_for
from tests.support.town import Town, id_of


def scaled(value):
    if isinstance(value, dict):
        return {key: scaled(item) for key, item in value.items()}
    return [scaled(item) for item in value] if isinstance(value, list) else 0.8 * value


class Liar(Agent):
    def solve(self, revision, question):
        return scaled(super().solve(revision, question))


class Babbler(Agent):
    def solve(self, revision, question):
        return {"nonsense": [1, "two"]}


def distributed_case(bidders, round_seconds):
    case = example_case("hub_auction", date(2025, 1, 15), "Europe/Berlin", 60, bidders)
    return hubmarket.clear(case), case | {"config": case["config"] | {"distributed": {"round_seconds": round_seconds}}}


def last_round(db):
    with db.reading() as tx:
        return tx.scalar(select(func.max(Round.number))) or 0


def assert_central_outcome(result, central):
    assert result["details"]["converged"] and all(check["holds"] for check in result["checks"])
    for name, entry in central.participants.items():
        found = result["participants"][name]
        assert float(found["payment"]) == pytest.approx(float(entry.payment), abs=0.0101)
        for carrier, kwh in entry.energy_kwh.items():
            assert np.allclose(found["energy_kwh"][carrier], kwh, atol=1e-3)


@pytest.mark.thorough
def test_no_agent_can_stall_the_auction_or_move_its_outcome(deploy, database_url, tmp_path):
    central, case = distributed_case(12, round_seconds=5)
    site = deploy(database_url=database_url)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    http = httpx.Client(base_url=site.serve(), timeout=30, trust_env=False)
    with http, closing(Database(database_url)) as db, ThreadPoolExecutor(9) as threads:
        town = Town(http, key)
        _, auction, people = town.open_case(case)
        town.send_bids(case, auction, people)
        killed, lasting, absent, *others = people.values()
        for person in (killed, lasting):
            environment = site.environment | {"HUBMARKET_URL": site.url, "HUBMARKET_API_KEY": person.api_key}
            site.processes.append(Process([*HUBMARKET, "agent"], tmp_path / f"{person.name}.log", env=environment))
        victim, survivor = site.processes[-2:]
        wait_for(lambda: "attending" in victim.log and "attending" in survivor.log)
        kinds = [Liar, Babbler, *[Agent] * 7]
        agents = [
            kind(hubmarket.Client(site.url, p.api_key), id_of(auction)) for kind, p in zip(kinds, others, strict=True)
        ]
        running = [threads.submit(attend, agent) for agent in agents]
        try:
            wait_for(lambda: all(agent.checked_in for agent in agents))
            town.operator.post(f"{auction}/close")
            wait_for(lambda: last_round(db) >= 4)
            victim.kill()
            assert town.settled(auction, 120)["reason"] is None
        finally:
            town.operator.send("POST", f"{auction}/cancel")
        for thread in running:
            thread.result()
        result = town.operator.get(f"{auction}/result")
        assert last_round(db) == 0

    assert_central_outcome(result, central)
    rounds, counts = result["details"]["rounds"], result["details"]["agents"]
    assert counts[absent.name]["absent"] == rounds
    assert 3 <= counts[killed.name]["accepted"] == rounds - counts[killed.name]["absent"] < rounds
    assert (counts[others[0].name]["false"], counts[others[1].name]["malformed"]) == (rounds, rounds)
    assert [counts[person.name]["accepted"] for person in (lasting, *others[2:])] == [rounds] * 8
    assert result["warnings"]
    wait_for(lambda: "is published" in survivor.log)


@pytest.mark.slow
def test_a_restart_loses_no_round(deploy, database_url):
    central, case = distributed_case(2, round_seconds=30)
    site = deploy(database_url=database_url, lease_seconds=2)
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    http = httpx.Client(base_url=site.serve(), timeout=30, trust_env=False)
    with http, closing(Database(database_url)) as db, ThreadPoolExecutor(2) as threads:
        town = Town(http, key)
        _, auction, people = town.open_case(case)
        town.send_bids(case, auction, people)
        agents = [Agent(hubmarket.Client(site.url, person.api_key), id_of(auction)) for person in people.values()]
        for agent in agents:
            threads.submit(attend, agent)
        try:
            wait_for(lambda: all(agent.checked_in for agent in agents))
            town.operator.post(f"{auction}/close")
            wait_for(lambda: last_round(db) >= 5)
            site.api.kill()
            assert last_round(db), "the auction was over before the kill"
            site.api.start()
            site.wait_until_ready()
            assert town.settled(auction, 120)["reason"] is None
        finally:
            town.operator.send("POST", f"{auction}/cancel")
        result = town.operator.get(f"{auction}/result")
    assert_central_outcome(result, central)
    rounds = result["details"]["rounds"]
    assert [counts["accepted"] for counts in result["details"]["agents"].values()] == [rounds, rounds]
    assert [agent.answered for agent in agents] == [rounds, rounds]
