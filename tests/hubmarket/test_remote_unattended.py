"""The commands for sources, notices and plans, against a real server with its embedded courier."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.hubmarket.test_client import live  # noqa: F401
from tests.hubmarket.test_remote import ask  # noqa: F401
from tests.support.outside import LOOPBACK
from tests.support.servers import wait_for

ANN = ["--key-file", "ann.key"]


@pytest.fixture(autouse=True)
def settings(monkeypatch, mailbox):
    for name, value in {**mailbox.settings, "allowed_networks": LOOPBACK, "sweep_seconds": "0.05"}.items():
        monkeypatch.setenv(f"HUBMARKET_{name.upper()}", value)


@pytest.mark.slow
def test_a_source_is_set_and_says_how_its_fetch_went(ask, run, web, monkeypatch):  # noqa: F811
    first = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - timedelta(days=2)
    rows = [f"{(first + timedelta(hours=n)).isoformat()};12,5" for n in range(24 * 5)]
    web.serve(401, b"")
    monkeypatch.setenv("HUBMARKET_FEED_TOKEN", "sesame")
    words = ["A/B", "spot", "custom", "--address", web.url, "--quantity", "price", "--read", "unit=ct/kWh"]
    failed = run("source", "set", *words, "--read", "step_minutes=60")
    assert failed.status == 1 and "check the token" in failed.out and "the source is stored" in failed.err
    web.serve(200, "\n".join(["time;price", *rows]).encode())
    assert ask("source", "fetch", "A/B", "spot")["slots"] >= 23
    assert web.requests[-1].headers["authorization"] == "Bearer sesame"
    assert run("source", "remove", "A/B", "spot").status == 0 and ask("feed", "list", "A/B")[0]["source"] is None


@pytest.mark.slow
def test_notices_webhooks_and_invitations(ask, run, web, mailbox):  # noqa: F811
    assert ask("invite", "--market", "A/B")["invited"] == [] and "/invitation/" in run("invite", "ann").out
    ask("contact", "ann", "email=ann@example.org")
    assert "Invitations mailed: 1" in run("invite", "--market", "A/B").out
    wait_for(lambda: mailbox.messages)
    webhook = ask("webhook", "add", web.url, *ANN)
    assert "mailed to ann@example.org.\nYou hear of results" in run("notice", "wishes", "--results", *ANN).out
    web.serve(500, b"")
    assert run("notice", "test", *ANN).status == 1
    web.serve(200, b"")
    (failed,) = ask("notice", "log", "--state", "failed")
    assert ask("notice", "retry", failed["id"])["state"] == "pending"
    assert [one["state"] for one in ask("notice", "test", *ANN)] == ["sent", "sent"]
    assert "A test from hubmarket  (new)" in run("notice", "list", "--mark-read", *ANN).out
    assert ask("notice", "list", "--unread", *ANN) == []
    assert run("webhook", "remove", webhook["id"], *ANN).status == 0 and ask("webhook", "list", *ANN) == []


@pytest.mark.slow
def test_a_device_key_shows_the_plan(ask, run):  # noqa: F811
    Path("device.key").write_text(run("plan", "key", *ANN).out)
    device = ["--key-file", "device.key"]
    plan = json.loads(run("plan", "show", "--json", *device).out)
    assert (
        plan["market_name"] == "A/B"
        and "(not cleared)" in run("plan", "show", "--market", plan["market_id"], *device).out
    )
    assert "read-only" in ask("notice", "list", *device, status=2)
