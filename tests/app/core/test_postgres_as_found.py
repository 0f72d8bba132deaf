"""Postgres as people have it: full, frozen, read-only, behind PgBouncer, or set up in another way."""

import json
import logging
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import text

from app.core import connections
from app.core.database import OUTAGES, Database
from app.core.logs import JsonFormatter
from app.core.postgres import end_stalled_sessions
from app.core.schema import migrate
from app.core.settings import Settings
from app.verification.verify import verify
from tests.app.lifecycle import test_gate_race
from tests.support.middlemen import PgBouncer
from tests.support.servers import Postgres, wait_for
from tests.support.town import wants
from workers.doctor import examine

pytestmark = pytest.mark.services


@pytest.fixture
def clock():
    return None


@pytest.fixture
def name(request, postgres, postgres_template):
    encoding = getattr(request, "param", None)
    if encoding is None:
        return postgres.new_database(postgres_template)
    made = postgres.new_database(f"template0 ENCODING '{encoding}' LOCALE 'C'")
    with closing(Database(postgres.url(made))) as db:
        migrate(db)
    return made


@pytest.fixture
def database_url(request, postgres, name):
    """Its defaults are the worst that an administrator could choose."""
    for setting in (
        "DateStyle = German",
        "default_transaction_isolation = 'repeatable read'",
        "synchronous_commit = off",
    ):
        postgres.sql(f"ALTER DATABASE {name} SET {setting}")
    if getattr(request, "param", None) != "pooled":
        yield postgres.url(name)
        return
    with closing(PgBouncer(postgres)) as pooler:
        yield pooler.url(name)


pooled = pytest.mark.parametrize("database_url", ["pooled"], indirect=True)
both_ways = pytest.mark.parametrize("database_url", ["direct", "pooled"], indirect=True)


def doctor(db):
    return {one.check: (one.level, one.text) for one in examine(db, Settings())}


def sessions(postgres, name):
    return postgres.sql(f"SELECT count(*) FROM pg_stat_activity WHERE datname = '{name}'")[0][0]


def hold(db, seconds=0.2):
    with db.transaction() as tx:
        return tx.execute(text("SELECT 1, pg_sleep(:seconds)"), {"seconds": seconds}).scalar()


@both_ways
def test_a_burst_of_bids_is_taken_and_cleared(town, db):
    market = town.market()
    auction = town.auction(market)
    homes = [town.person(f"home-{n}", market) for n in range(8)]
    with ThreadPoolExecutor(8) as pool:
        assert len(list(pool.map(lambda home: home.bid(auction, wants(1)), homes * 15))) == 120
    assert town.clear(auction)["state"] == "published"
    assert verify(db).differences == []


@both_ways
def test_every_transaction_has_its_safeguards(db):
    names = ("transaction_isolation", "synchronous_commit", "idle_in_transaction_session_timeout")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(hold, [db] * 4))
    for _ in range(8):
        with db.transaction() as tx:
            assert [tx.scalar(text(f"SHOW {one}")) for one in names] == ["read committed", "on", "20s"]


@pooled
def test_the_gate_holds_behind_a_pooler(town, db):
    test_gate_race.test_a_bid_that_races_the_gate_is_in_the_case_or_refused(town, db, 20)
    assert "a pooler" in doctor(db)["connections"][1]


@pooled
def test_the_sweep_ends_no_session_that_has_only_just_paused(db):
    with db.transaction() as tx:
        tx.execute(text("SELECT pg_advisory_xact_lock(1)"))
        with tx.connection().connection.cursor().copy("COPY heartbeats FROM STDIN"), db.reading() as other:
            assert end_stalled_sessions(other) == 0


def test_idle_connections_are_given_back(db, postgres, name, monkeypatch):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(hold, [db] * 6))
    assert sessions(postgres, name) > 3
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.5)
    wait_for(lambda: hold(db, 0) and sessions(postgres, name) == 1, 10)
    wait_for(lambda: sessions(postgres, name) == 0, 10)
    assert hold(db, 0) == 1


def test_a_full_postgres_is_waited_for(postgres, name):
    postgres.sql(f"CREATE ROLE {name} LOGIN CONNECTION LIMIT 3 IN ROLE pg_read_all_data, pg_write_all_data")
    with closing(Database(postgres.url(name).replace("test@", f"{name}@"))) as db:
        with ThreadPoolExecutor(16) as pool:
            assert list(pool.map(hold, [db] * 48, [0.05] * 48)) == [1] * 48
        found = doctor(db)
        assert "may take 16 of the 3" in found["connections"][1]
        assert found["rights"] == (
            "warning",
            "the user cannot migrate; make it the owner of the database and its tables",
        )
        postgres.sql(f"REVOKE pg_write_all_data FROM {name}")
        assert doctor(db)["rights"][0] == "fault"


def test_a_frozen_postgres_is_given_up_and_a_slow_query_is_not(monkeypatch):
    monkeypatch.setattr(connections, "SUSPECT_AFTER_SECONDS", 0.3)
    with closing(Postgres()) as own, closing(Database(f"{own.url()}?connect_timeout=2")) as db:
        assert hold(db, 1.6) == 1
        backends = [
            pid for (pid,) in own.sql("SELECT pid FROM pg_stat_activity WHERE application_name LIKE 'hubmarket %'")
        ]
        frozen = [own.process.popen.pid, *backends]
        began = time.monotonic()
        try:
            for pid in frozen:
                os.kill(pid, signal.SIGSTOP)
            with pytest.raises(OUTAGES):
                hold(db, 0)
        finally:
            for pid in frozen:
                os.kill(pid, signal.SIGCONT)
        print(f"given up after {time.monotonic() - began:.1f} s")
        assert hold(db, 0) == 1


def test_a_read_only_database_is_not_ready_and_is_logged_with_its_code(town, db, postgres, name, caplog):
    postgres.sql(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    db.close()
    assert "read-only" in town.operator.refused(503, "GET", "/readyz")
    assert "read-only" in town.operator.refused(503, "POST", "/v1/participants", {"name": "a", "role": "prosumer"})
    (record,) = (one for one in caplog.records if one.levelno == logging.ERROR)
    assert json.loads(JsonFormatter().format(record))["sqlstate"] == psycopg.errors.ReadOnlySqlTransaction.sqlstate
    assert doctor(db)["database"][0] == "fault"


@pytest.mark.parametrize("name", ["SQL_ASCII", "LATIN1"], indirect=True)
def test_another_encoding_works_as_far_as_it_can_and_is_reported(town, db):
    market = town.market()
    auction = town.auction(market)
    town.person("Jürgen", market).bid(auction, wants(1))
    town.clear(auction)
    assert "participant:Jürgen" in town.ledger(auction)
    level, advice = doctor(db)["encoding"]
    assert (level, "createdb --encoding=UTF8" in advice) == ("fault", True)
    answer = town.operator.send("POST", "/v1/participants", {"name": "Łucja", "role": "prosumer"})
    assert ("encoding cannot hold" if "LATIN1" in advice else "Łucja") in answer.text
