"""Runs the manual's own backup and restore commands, while bids arrive."""

import os
import re
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.core.database import Database
from app.verification.verify import verify
from tests.migrations.make_databases import open_town
from tests.shared import ROOT
from tests.support.meters import published, set_prices, upload
from tests.support.servers import clean_environment, postgres_program
from tests.support.town import User, wants


def documented(heading):
    section = (ROOT / "docs/deploy/upgrade.md").read_text().partition(f"### {heading}\n")[2].partition("\n#")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)


@pytest.mark.slow
@pytest.mark.each_engine
def test_a_live_database_is_backed_up_and_restored_as_documented(
    town, db, database_url, engine, clock, request, tmp_path
):
    market = town.market()
    ann = town.person("ann", market)
    published(town, market, {ann: wants(2)})
    set_prices(town, market)
    upload(town, market, ann, 3, 1.5)
    billed, tomorrow = town.operator.get("/v1/ledger"), town.auction(market, delivery_date="2025-01-16")
    receipt = ann.bid(tomorrow, wants(1, slots=24))

    environment = {key: value for key, value in clean_environment(database_url=database_url).items() if key[:2] != "PG"}
    folders = [Path(sys.executable).parent]
    if engine == "postgres":
        server = request.getfixturevalue("postgres")
        folders.append(Path(postgres_program("pg_dump")).parent)
        environment |= {"PGHOST": "127.0.0.1", "PGPORT": str(server.port), "PGUSER": "test"}
        restored_url = server.url("hubmarket_restored")
    else:
        restored_url = f"sqlite:///{tmp_path}/restored.db"
    environment["PATH"] = os.pathsep.join([*map(str, folders), environment["PATH"]])

    def shell(block):
        done = subprocess.run(["bash", "-ec", block], env=environment, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def keep_bidding():
        while not copied.wait(0.02):
            for kw in (2, 1):
                ann.bid(tomorrow, wants(kw, slots=24))

    back_up, restore = documented({"sqlite": "SQLite", "postgres": "Postgres"}[engine])
    copied = threading.Event()
    with ThreadPoolExecutor(1) as threads:
        bidding = threads.submit(keep_bidding)
        try:
            shell(back_up)
        finally:
            copied.set()
        bidding.result()
    assert "Auctions: 2. Cleared again: 1. Differences: 0." in shell(restore)

    with closing(Database(restored_url, clock=clock)) as restored:
        for statement in ("DELETE FROM ledger_entries", "UPDATE bid_versions SET sha256 = ''"):
            with pytest.raises(IntegrityError, match="append-only"), restored.transaction() as tx:
                tx.execute(text(statement))
        again = open_town(restored, restored_url, town.operator.api_key)
        ann = User(again.http, ann.api_key, ann.id)
        assert again.operator.get("/v1/ledger") == billed
        assert ann.get(f"{tomorrow}/bid/receipts", limit=1000)["items"][-1]["sha256"] == receipt["sha256"]
        assert again.clear(tomorrow)["state"] == "published"
        fresh = published(again, market, {ann: wants(3, slots=24)}, delivery_date="2025-01-17")
        assert (again.ledger(fresh)["participant:ann"], verify(restored).differences) == (18, [])


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_backup_is_private_replaces_nothing_and_takes_an_old_schema(run, db, database_url, monkeypatch, tmp_path):
    assert "there is no database" in run("backup", "copy.db").err and not Path("hubmarket.db").exists()
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", database_url)
    with db.transaction() as tx:
        tx.execute(text("UPDATE alembic_version SET version_num = '0001'"))
    assert run("backup", "copy.db").status == 0 and Path("copy.db").stat().st_mode & 0o077 == 0
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]
    Path("stale.db-wal").touch()
    for target, cause in (("copy.db", "exists"), ("stale.db", "exists"), ("nowhere/copy.db", "cannot be written")):
        done = run("backup", target)
        assert done.status == 2 and cause in done.err
    Path("torn.db").write_text("not a database" * 100)
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", "sqlite:///torn.db")
    assert run("backup", "second.db").status == 1
    assert not Path("second.db").exists() and not list(tmp_path.glob(".backup-*"))


@pytest.mark.services
def test_postgres_is_sent_to_its_own_tool(run, postgres, monkeypatch):
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", postgres.url())
    done = run("backup", "copy.db")
    assert done.status == 2 and "pg_dump" in done.err
