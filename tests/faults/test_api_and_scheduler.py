"""The API and the scheduler die, freeze and run twice over."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.auctions.access import gate_lock
from app.core.locks import lock
from tests.support.servers import wait_for
from tests.support.town import id_of

pytestmark = pytest.mark.services


def test_the_api_killed_during_bids(site):
    auction = site.auction()
    with site.bidding(auction) as statuses:
        with site.blocking("bid_versions") as caught:
            assert caught() == site.api.popen.pid
            site.api.kill()
        site.revive()
    assert None in statuses
    site.operator.post(f"{auction}/close")
    site.assert_nothing_lost(auction)


def test_the_api_answers_the_bid_in_hand_after_sigterm(site):
    auction = site.auction()
    with ThreadPoolExecutor(1) as pool, site.blocking("bid_versions") as caught:
        before, status = site.api.log.count("Shutting down"), pool.submit(site.bid, auction, site.homes[0])
        site.send(caught(), signal.SIGTERM)
        wait_for(lambda: site.api.log.count("Shutting down") > before)
    assert status.result() == 200
    assert site.api.popen.wait(30) in (0, -signal.SIGTERM)
    site.revive()
    site.operator.post(f"{auction}/close")
    site.assert_nothing_lost(auction)


def test_an_api_frozen_with_the_gates_lock_holds_no_gate_open(site):
    auction, other = site.auction(), site.auction()
    with ThreadPoolExecutor(1) as pool:
        with site.blocking("bid_versions") as caught:
            status = pool.submit(site.bid, auction, site.homes[0])
            site.send(caught(), signal.SIGSTOP)
        try:
            site.make_due(auction, other)
            wait_for(lambda: site.log_lines(auction, "run finished") and site.log_lines(other, "run finished"))
        finally:
            site.api.signal(signal.SIGCONT)
    assert status.result() == 503
    site.assert_nothing_lost(auction, other)


def test_a_gate_that_cannot_close_holds_up_no_other(site):
    stuck, other = site.auction(), site.auction()
    with site.db.transaction() as tx:
        tx.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        lock(tx, gate_lock(id_of(stuck)))
        site.make_due(stuck)
        site.make_due(other)
        site.assert_nothing_lost(other)
        assert site.operator.get(stuck)["state"] == "open"
    site.assert_nothing_lost(stuck)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM], ids=lambda number: number.name)
def test_the_scheduler_stopped_while_it_closes_a_gate(site, number):
    with site.blocking("cases") as caught:
        auction = site.due_auction()
        site.send(caught(), number)
    assert site.scheduler.popen.wait(30) == (0 if number == signal.SIGTERM else -number)
    site.revive()
    site.assert_nothing_lost(auction)


def test_two_schedulers_do_each_thing_once_and_one_covers_for_the_other(site):
    second = site.deployment.start("scheduler")
    try:
        sessions = f"SELECT 1 FROM pg_stat_activity WHERE application_name = 'hubmarket {second.popen.pid}'"
        wait_for(lambda: "beat: Starting" in second.log and site.postgres.sql(sessions))
        auctions = [site.auction() for _ in range(6)]
        with site.blocking("cases") as caught:
            site.make_due(*auctions)
            caught()
            waiting = f"SELECT 1 FROM pg_stat_activity WHERE datname = '{site.name}' AND wait_event = 'advisory'"
            wait_for(lambda: site.postgres.sql(waiting))
        site.assert_nothing_lost(*auctions)
        assert [len(site.runs(auction)) for auction in auctions] == [1] * len(auctions)

        with site.blocking("cases") as caught:
            auction = site.due_auction()
            site.send(caught(), signal.SIGSTOP)
        site.assert_nothing_lost(auction)
    finally:
        site.scheduler.signal(signal.SIGCONT)
        second.kill()
        site.deployment.processes.remove(second)
