"""Health follows the work that gets done, and the doctor says what to change."""

import json
import os
import time
from datetime import UTC, datetime
from uuid import UUID

import pytest

from app.core import leases
from app.core.settings import Settings
from app.lifecycle.clearing import CLEARING
from app.operations import watch
from app.operations.heartbeats import beat
from tests.support.console import text_of
from tests.support.servers import free_port
from tests.support.town import id_of
from workers.doctor import examine

pytestmark = pytest.mark.each_engine


def pass_time(town, db, seconds):
    town.clock.advance(seconds=seconds)
    with db.transaction() as tx:
        for part in ("worker", "scheduler"):
            beat(tx, part)


def test_work_that_is_not_done_shows_although_every_heart_beats(town, db, sign_in):
    auction = town.auction(town.market(), gate_seconds=60)
    pass_time(town, db, 120)
    assert town.http.head("/workz").status_code == 200
    pass_time(town, db, 120)
    assert "open past its gate for 3 minutes, so the scheduler" in town.operator.refused(503, "GET", "/workz")
    town.operator.post(f"{auction}/close")
    pass_time(town, db, 120)
    trouble = "an auction has waited with nothing running for 2 minutes, so the worker is not doing its work"
    assert town.operator.get("/v1/status")["overdue"] == [trouble]
    assert "hubmarket_overdue 1.0" in town.http.get("/metrics").text
    assert trouble[1:] in text_of(sign_in().get("/"))
    assert trouble[1:] in text_of(sign_in().get("/installation"))
    assert town.http.head("/readyz").status_code == 200
    with db.reading() as tx:
        assert [message.subject for message in watch.silences(tx)] == ["The worker is stuck"]
    town.settled(auction)
    assert town.http.get("/workz").status_code == 200


def test_a_queue_behind_a_long_run_is_no_fault(town, db):
    market = town.market()
    auctions = [town.auction(market), town.auction(market)]
    for auction in auctions:
        town.operator.post(f"{auction}/close")
    with db.transaction() as tx:
        leases.claim(tx, CLEARING, UUID(id_of(auctions[0])), 600)
    pass_time(town, db, 300)
    assert town.operator.get("/v1/status")["overdue"] == []


def test_the_health_command_turns_red(town, db, run, database_url, monkeypatch):
    town.operator.post(f"{town.auction(town.market())}/close")
    db.clock.moment = datetime.now(UTC)
    pass_time(town, db, 0)
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", database_url)
    assert run("health", "scheduler").status == 0
    done = run("health", "worker")
    assert (done.status, "has waited" in done.err) == (1, True)


@pytest.mark.parametrize(
    ("name", "hours", "level"), [("a.dump", 25, "ok"), ("a.db", 27, "fault"), ("a.dump.part", 0, "fault")]
)
def test_the_doctor_knows_the_last_backups_age(db, tmp_path, name, hours, level):
    (folder := tmp_path / "backups").mkdir()
    (folder / name).write_text("backup")
    os.utime(folder / name, (0, time.time() - 3600 * hours))
    assert examine(db, Settings(backup_dir=folder))[-1].level == level


def test_the_doctor_tries_the_mail_server_and_sends_nothing(db, mailbox):
    def mail(**changes):
        return next(one for one in examine(db, Settings(**mailbox.settings | changes)) if one.check == "mail")

    assert (mail().level, mailbox.messages) == ("ok", [])
    assert "STARTTLS" in mail(smtp_url=f"smtp://127.0.0.1:{mailbox.port}").text


def test_the_doctor_goes_on_when_nothing_answers(run, monkeypatch):
    nowhere = f"127.0.0.1:{free_port()}"
    for name, value in {
        "DATABASE": f"postgresql://a:secret@{nowhere}/a",
        "BROKER": f"redis://:secret@{nowhere}",
    }.items():
        monkeypatch.setenv(f"HUBMARKET_{name}_URL", value)
    monkeypatch.setenv("HUBMARKET_PUBLIC_URL", f"http://{nowhere}")
    done = run("doctor", "--json")
    assert [one["check"] for one in json.loads(done.out) if one["level"] == "fault"] == ["database", "broker", "proxy"]
    assert (done.status, "secret" in done.out) == (1, False)
