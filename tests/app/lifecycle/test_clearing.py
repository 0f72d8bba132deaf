from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from uuid import UUID

import pytest

import hubmarket
from app.billing import ledger
from app.core import leases
from app.core.runs import run
from app.lifecycle import clearing
from app.operations.sweep import sweep
from tests.support.town import GRID, id_of, wants


@pytest.fixture
def market(town):
    return town.market()


def with_bids(town, market, **kw_by_name):
    auction = town.auction(market)
    people = [town.person(name, market) for name in kw_by_name]
    for person in people:
        person.bid(auction, wants(kw_by_name[person.name]))
    return auction, people


def claim(db, auction):
    with db.transaction() as tx:
        return leases.claim(tx, clearing.CLEARING, UUID(id_of(auction)), 30)


def test_payments_are_posted_with_the_result_and_sum_to_zero(town, market):
    auction, (a, _) = with_bids(town, market, a=2, b=5)
    a.refused(409, "GET", f"{auction}/result")
    assert town.clear(auction)["state"] == "published"
    expected = {"participant:a": 1, "participant:b": Decimal("2.50"), "external": Decimal("-3.50")}
    assert town.ledger(auction) == {**expected, "operator_surplus": 0}
    assert town.ledger(auction, a) == {"participant:a": 1}


def test_yen_have_no_decimals(town):
    auction, _ = with_bids(town, town.market(currency="JPY", config={"devices": [{**GRID, "import_price": 31}]}), a=2)
    town.clear(auction)
    entry = town.operator.get("/v1/ledger")["items"][0]
    assert (entry["amount"], entry["amount_minor"], entry["currency"]) == ("124", 124, "JPY")


def test_a_member_sees_only_its_own_entry_and_the_public_figures(town, market):
    auction, (a, _) = with_bids(town, market, alder=2, birch=5)
    town.clear(auction)
    whole, own = town.operator.get(f"{auction}/result"), a.get(f"{auction}/result")
    assert own["participants"] == {"alder": whole["participants"]["alder"]}
    assert own["prices"] == whole["prices"]
    assert "birch" not in str(own)
    assert "dispatch" in whole["details"] and "dispatch" not in own["details"]
    a.refused(403, "GET", f"{auction}/case")


def test_the_stored_case_reproduces_the_result(town, market):
    auction, _ = with_bids(town, market, a=2, b=5)
    town.clear(auction)
    again = hubmarket.clear(town.operator.get(f"{auction}/case"))
    assert again.model_dump(mode="json") == town.operator.get(f"{auction}/result")


@pytest.mark.each_engine
def test_runs_at_the_same_time_publish_once(town, market, db, app_settings):
    auction, _ = with_bids(town, market, a=2)
    town.operator.post(f"{auction}/close")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: run(db, app_settings, clearing.CLEARING, UUID(id_of(auction))), range(8)))
    town.operator.post(f"{auction}/close")
    town.work()
    assert len(town.ledger(auction)) == 3
    town.operator.refused(409, "POST", f"{auction}/cancel")


def test_a_dead_runs_lease_lapses_and_it_can_post_nothing_later(town, market, db, clock, app_settings):
    auction, _ = with_bids(town, market, a=2)
    town.operator.post(f"{auction}/close")
    stale = claim(db, auction)
    assert claim(db, auction) is None
    assert sweep(db) == []
    clock.advance(seconds=30)
    assert town.settled(auction)["state"] == "published"
    with db.transaction() as tx:
        assert leases.held(tx, clearing.CLEARING, stale) is None


def test_a_lost_hint_is_repeated(town, market, db, clock):
    auction = town.auction(market)
    town.operator.post(f"{auction}/close")
    assert (sweep(db), sweep(db)) == ([("auction", UUID(id_of(auction)))], [])
    clock.advance(seconds=10)
    assert sweep(db) == [("auction", UUID(id_of(auction)))]


def test_a_run_that_keeps_dying_is_given_up(town, market, db, clock):
    auction = town.auction(market)
    town.operator.post(f"{auction}/close")
    for _ in range(leases.MOST_ATTEMPTS):
        assert claim(db, auction)
        clock.advance(seconds=30)
    assert "stopped 3 times" in town.settled(auction)["reason"]
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published"


def test_a_fault_while_posting_leaves_no_half_of_it(town, market, monkeypatch):
    auction, _ = with_bids(town, market, a=2)
    real_post = ledger.post

    def post_then_break(*arguments):
        real_post(*arguments)
        raise RuntimeError

    with monkeypatch.context() as patch:
        patch.setattr(ledger, "post", post_then_break)
        assert "RuntimeError" in town.clear(auction)["reason"]
    assert town.ledger(auction) == {}
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published"


def test_cancelling_during_a_run_posts_nothing(town, market, monkeypatch):
    auction, (a,) = with_bids(town, market, a=2)
    real_clear = clearing.clear

    def cancel_midway(*arguments):
        assert town.operator.get(auction)["state"] == "clearing"
        town.operator.post(f"{auction}/cancel", {"reason": "The hub is down."})
        return real_clear(*arguments)

    monkeypatch.setattr(clearing, "clear", cancel_midway)
    assert town.clear(auction)["state"] == "cancelled"
    assert (town.ledger(auction), a.get(auction)["reason"]) == ({}, "The hub is down.")


@pytest.fixture
def short(town, market):
    auction, people = with_bids(town, market, a=16, b=18)
    assert "electricity is short by 14 kW at 06:00" in town.clear(auction)["reason"]
    assert "14 kW" not in people[0].get(auction)["reason"]
    assert town.ledger(auction) == {}
    return auction, people


def test_a_failed_auction_clears_once_its_config_is_mended(town, short):
    auction, _ = short
    town.operator.call("PATCH", auction, {"config": {"devices": [{**GRID, "import_kw": 40}]}})
    town.operator.post(f"{auction}/retry")
    assert town.settled(auction)["reason"] is None
    assert town.ledger(auction)["external"] == -17
    events = town.operator.get("/v1/audit", subject_id=id_of(auction))["items"]
    assert [(event["action"].removeprefix("auction."), event["actor"]) for event in reversed(events)] == [
        ("opened", "operator"),
        ("closed", "operator"),
        ("failed", None),
        ("changed", "operator"),
        ("retried", "operator"),
        ("published", None),
    ]


def test_a_failed_auction_clears_once_a_bid_is_excluded(town, short):
    auction, (a, b) = short
    town.operator.post(f"{auction}/exclusions", {"participant_id": a.id, "reason": "A slip."})
    town.operator.call("DELETE", f"{auction}/exclusions/{a.id}")
    town.operator.post(f"{auction}/exclusions", {"participant_id": b.id, "reason": "Above its fuse."})
    town.operator.post(f"{auction}/retry")
    town.settled(auction)
    assert list(town.operator.get(f"{auction}/result")["participants"]) == ["a"]
    assert b.get(f"{auction}/bid")["excluded_because"] == "Above its fuse."
    town.operator.refused(409, "POST", f"{auction}/retry")
    town.operator.refused(409, "PATCH", auction, {"config": {"pricing": "marginal"}})
