"""Postgres crashes or drops its connections, during bids, clearing and sweeps."""

from contextlib import closing

import psycopg
import pytest
from sqlalchemy import exc, text

from app.core.database import Database
from tests.support.servers import wait_for

pytestmark = pytest.mark.services


def crash(site):
    site.postgres.stop()
    try:
        assert site.http.get("/readyz").status_code == 503
    finally:
        site.postgres.start()


def drop(site):
    site.drop_connections()


@pytest.mark.parametrize("fault", [crash, drop])
def test_during_bids_and_a_solve(site, fault):
    running, auction = site.mid_solve(), site.auction()
    with site.bidding(auction) as statuses:
        fault(site)
    assert None not in statuses
    site.let_finish(running)
    site.operator.post(f"{auction}/close")
    site.assert_nothing_lost(running, auction)


@pytest.mark.parametrize("fault", [crash, drop])
def test_during_posting(site, fault):
    with site.blocking("postings") as caught:
        auction = site.closed_auction()
        caught()
        fault(site)
    site.assert_nothing_lost(auction)
    assert fault is crash or len(site.runs(auction)) == 1, "a finished computation was thrown away"


@pytest.mark.parametrize("fault", [crash, drop])
def test_while_a_sweep_closes_a_gate(site, fault):
    with site.blocking("cases") as caught:
        auction = site.due_auction()
        assert caught() == site.scheduler.popen.pid
        fault(site)
    site.assert_nothing_lost(auction)


def test_no_request_fails_on_a_connection_that_was_dropped_while_idle(site):
    auction = site.auction()
    for home in site.homes:
        site.drop_connections()
        assert site.bid(auction, home) == 200


def test_a_session_that_is_ended_for_stalling_is_an_outage_and_not_a_fault(site):
    with pytest.raises(exc.OperationalError), site.db.transaction() as tx:
        backend_id = tx.scalar(text("SELECT pg_backend_pid()"))
        tx.execute(text("SET LOCAL idle_in_transaction_session_timeout = 1"))
        wait_until_ended(site, backend_id)
        tx.execute(text("SELECT 1"))


def test_a_client_that_stalls_within_a_batch_loses_its_locks(site):
    with closing(psycopg.connect(site.postgres.url(site.name), application_name="hubmarket 0")) as connection:
        connection.execute("SELECT pg_advisory_xact_lock(1)")
        driver = connection.pgconn
        driver.enter_pipeline_mode()
        driver.send_query_params(b"SELECT 1", None)
        driver.send_flush_request()
        driver.flush()
        wait_until_ended(site, driver.backend_pid)
    wait_for(lambda: "had stalled" in site.scheduler.log, 10)


def test_a_receipt_waits_for_the_disk_even_where_the_server_would_not(postgres):
    name = postgres.new_database()
    postgres.sql(f"ALTER DATABASE {name} SET synchronous_commit = off")
    with closing(Database(postgres.url(name))) as db, db.transaction() as tx:
        assert tx.scalar(text("SHOW synchronous_commit")) == "on"


def wait_until_ended(site, backend_id):
    wait_for(lambda: not site.postgres.sql(f"SELECT 1 FROM pg_stat_activity WHERE pid = {backend_id}"))
