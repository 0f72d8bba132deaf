"""Workers die, freeze, and are told the same thing twice."""

import signal
import time
from contextlib import closing
from unittest.mock import patch
from uuid import UUID

import pytest
from sqlalchemy import text

from app.accounts.keys import authenticate
from app.core.leases import MOST_ATTEMPTS
from app.core.settings import Settings
from app.lifecycle.gate import close_now
from app.operations.status import counters
from tests.faults.cluster import Cluster, heavy_job
from tests.support.servers import wait_for
from tests.support.town import GRID, id_of
from workers.broker import celery_app, send_hint
from workers.sweeper import HEARTBEAT_SECONDS

pytestmark = pytest.mark.services


def test_a_child_killed_mid_solve(site):
    auction = site.mid_solve()
    site.send(site.nth_run(auction, 1), signal.SIGKILL)
    site.let_finish(auction)
    site.assert_nothing_lost(auction)
    assert len(site.runs(auction)) == 2


def test_a_child_killed_mid_posting(site):
    with site.blocking("postings") as caught:
        auction = site.closed_auction()
        site.send(caught(), signal.SIGKILL)
    site.assert_nothing_lost(auction)
    assert len(site.runs(auction)) == 2


def test_a_killed_pool_is_replaced_and_leaves_no_orphan(site):
    auction = site.mid_solve()
    parents = site.worker.family()
    pool = parents[site.nth_run(auction, 1)]
    doomed = {pool, *(child for child, parent in parents.items() if parent == pool)}
    site.send(pool, signal.SIGKILL)
    wait_for(lambda: not doomed & site.worker.family().keys(), 10)
    site.let_finish(auction)
    site.assert_nothing_lost(auction)
    assert len(site.runs(auction)) == 2


def test_a_killed_worker_leaves_no_orphan(site):
    auction = site.mid_solve()
    site.worker.popen.kill()
    site.worker.popen.wait()
    wait_for(lambda: not site.worker.family(), 10)
    wait_for(lambda: site.operator.get("/v1/status")["queue_age_seconds"] > 0)
    site.let_finish(auction)
    site.worker.start()
    site.assert_nothing_lost(auction)
    assert site.operator.get("/v1/status")["queue_age_seconds"] == 0


def test_an_auction_that_keeps_killing_its_worker_is_given_up(site):
    auction = site.mid_solve()
    for n in range(1, MOST_ATTEMPTS + 1):
        site.send(site.nth_run(auction, n), signal.SIGKILL)
    site.assert_nothing_lost(auction, state="failed")
    assert "stopped 3 times" in site.operator.get(auction)["reason"] and len(site.runs(auction)) == MOST_ATTEMPTS
    site.let_finish(auction)
    site.operator.post(f"{auction}/retry")
    site.assert_nothing_lost(auction)


@pytest.mark.thorough
def test_heavy_jobs_delay_no_clearing_and_one_that_keeps_killing_its_worker_is_given_up(site):
    job, *waiting = (heavy_job(site) for _ in range(3))
    site.nth_run(job, 1)
    site.assert_nothing_lost(site.closed_auction(), site.closed_auction())
    assert [site.operator.get(one)["state"] for one in (job, *waiting)] == ["running", "queued", "queued"]
    with site.db.reading() as tx:
        assert counters(tx).job_queue_age_seconds > 0 == site.operator.get("/v1/status")["queue_age_seconds"]
    for one in waiting:
        site.operator.call("DELETE", one)

    for n in range(1, MOST_ATTEMPTS + 1):
        site.send(site.nth_run(job, n), signal.SIGKILL)
    assert "stopped 3 times" in wait_for(lambda: site.operator.get(job)["reason"])
    with site.db.reading() as tx:
        assert (counters(tx).job_failures, counters(tx).job_queue_age_seconds) == (1, 0)


def test_one_task_delivered_twice_at_once_runs_once(site):
    auction = site.auction()
    auction_id = UUID(id_of(auction))
    claiming = f"SELECT pid FROM pg_stat_activity WHERE datname = '{site.name}' AND wait_event = 'advisory'"
    # Both children wait at their claim for the closer's lock, and set off together.
    with celery_app(Settings(broker_url=site.redis.url)) as celery, site.db.transaction() as tx:
        tx.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        close_now(tx, authenticate(tx, site.operator.api_key), auction_id)

        def both_claim():
            send_hint(celery, "auction", auction_id)
            return len(site.postgres.sql(claiming)) == 2

        wait_for(both_claim)
    site.assert_nothing_lost(auction)
    assert len(site.runs(auction)) == 1


def test_a_frozen_run_loses_its_lease_and_posts_nothing_when_it_wakes(site):
    auction = site.mid_solve()
    with site.frozen(site.nth_run(auction, 1)):
        site.let_finish(auction)
        site.assert_nothing_lost(auction)
    wait_for(lambda: site.log_lines(auction, "run stopped: it was cancelled or taken over"))
    site.assert_nothing_lost(auction)


def test_a_run_that_outlasts_its_lease_keeps_it_and_finishes_after_sigterm(site):
    auction = site.mid_solve()
    site.worker.popen.terminate()
    time.sleep(4)
    site.let_finish(auction)
    site.assert_nothing_lost(auction)
    assert site.worker.popen.wait(30) == 0
    assert len(site.runs(auction)) == 1 and not site.worker.family()


def test_a_frozen_auction_pool_leaves_no_heartbeat_though_the_job_pool_lives(site):
    def seen():
        return {beat["part"]: beat["seen_at"] for beat in site.operator.get("/v1/status")["heartbeats"]}

    auction = site.closed_auction()
    with site.frozen(site.pool_that_runs(auction)):
        site.assert_nothing_lost(auction)
        before = seen()
        time.sleep(HEARTBEAT_SECONDS + 1)
        wait_for(lambda: seen()["scheduler"] != before["scheduler"])
        assert seen()["worker"] == before["worker"]
    wait_for(lambda: seen()["worker"] != before["worker"])


def test_a_solver_that_times_out_fails_the_auction_visibly(site):
    site.worker.kill()
    with patch.dict(site.deployment.environment, HUBMARKET_SOLVER_SECONDS="1e-9"):
        site.worker.start()
    try:
        auction = site.auction(config={"devices": [GRID], "distributed": {}})
        site.operator.post(f"{auction}/close")
        site.assert_nothing_lost(auction, state="failed")
        assert "within its limit" in site.operator.get(auction)["reason"]
    finally:
        site.worker.kill()


@pytest.mark.thorough
def test_with_default_settings_a_run_frozen_mid_posting_is_taken_over(postgres, redis, tmp_path):
    """The slowest recovery: the locks must be taken from it, and then its lease must lapse."""
    with closing(Cluster(tmp_path, postgres, redis)) as site:
        site.open()
        with site.blocking("postings") as caught:
            auction = site.closed_auction()
            site.send(sleeper := caught(), signal.SIGSTOP)
        site.assert_nothing_lost(auction)
        site.send(sleeper, signal.SIGCONT)
        wait_for(lambda: site.log_lines(auction, "run stopped: it was cancelled or taken over"))
        site.assert_nothing_lost(auction)
