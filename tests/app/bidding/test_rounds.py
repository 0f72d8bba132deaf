from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

import pytest

from app.bidding.agents import MOST_MISSES
from app.bidding.relay import DatabaseRelay
from app.core import leases
from app.lifecycle.clearing import CLEARING
from tests.support.servers import wait_for
from tests.support.town import GRID, id_of, wants

QUESTIONS = {"a": {"for": "a"}, "b": {"for": "b"}}


@pytest.fixture
def clearing(town, db):
    market = town.market(config={"devices": [GRID], "distributed": {}})
    auction, people = town.auction(market), [town.person(name, market) for name in QUESTIONS]
    for person in people:
        person.refused(404, "PUT", f"{auction}/agent")
        person.bid(auction, wants(1))
    town.operator.post(f"{auction}/close")
    with db.transaction() as tx:
        leases.claim(tx, CLEARING, UUID(id_of(auction)), 30)
    return auction, DatabaseRelay(db, UUID(id_of(auction)), 1), people


@pytest.mark.each_engine
def test_an_agent_gets_its_own_question_and_answers_once(clearing):
    auction, relay, (a, b) = clearing
    a.call("PUT", f"{auction}/agent")
    path = f"{auction}/rounds/1?revision=1"
    with ThreadPoolExecutor(1) as worker:
        answers = worker.submit(relay, 1, QUESTIONS, 20)
        assert wait_for(lambda: a.get(f"{auction}/round")["question"]) == {"for": "a"}
        assert b.get(f"{auction}/round")["question"] is None
        b.refused(409, "PUT", path, {"x": 2})
        a.call("PUT", path, {"x": 1})
        assert answers.result() == {"a": {"x": 1}}
    a.call("PUT", path, {"x": 1})
    a.refused(409, "PUT", path, {"x": 3})
    assert relay(1, QUESTIONS, 1e6) == {"a": {"x": 1}}


def test_an_agent_that_keeps_missing_rounds_is_no_longer_waited_for(clearing):
    auction, relay, (a, _) = clearing
    for number in range(MOST_MISSES):
        a.call("PUT", f"{auction}/agent")
        assert relay(number, QUESTIONS, 0.01) == {}
        a.refused(409, "PUT", f"{auction}/rounds/{number}?revision=1", {"x": 1})
    a.call("PUT", f"{auction}/agent")
    assert relay(MOST_MISSES, QUESTIONS, 1e6) == {}


def test_a_central_auction_needs_no_agent(town):
    market = town.market()
    assert "clears centrally" in town.person("a", market).refused(409, "PUT", f"{town.auction(market)}/agent")
