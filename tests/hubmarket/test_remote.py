"""The commands against a real server."""

import json
import socket
from pathlib import Path

import pytest

from tests.hubmarket.test_client import live  # noqa: F401
from tests.support.town import GRID, wants

TERMS = ["--mechanism", "hub_auction", "--currency", "EUR", "--timezone", "Europe/Berlin"]
OPEN = ["auction", "open", "A/B", "--date", "2099-01-15", "--gate", "2099-01-14T12:00:00+01:00"]
AUCTION = "A/B/2099-01-15"


def written(name, document):
    Path(name).write_text(json.dumps(document))
    return name


@pytest.fixture
def ask(run, monkeypatch, live):  # noqa: F811
    """A command's JSON or, where it should fail, its error. The market A/B has two members and an open auction."""
    monkeypatch.setenv("HUBMARKET_URL", live.url)
    monkeypatch.setenv("HUBMARKET_API_KEY", live.operator_key)

    def ask(*words, status=0):
        done = run(*words, "--json")
        assert done.status == status, done.err
        return done.err if status else json.loads(done.out)

    ask("market", "create", "A/B", *TERMS, "--config", written("hub.json", {"devices": [GRID]}))
    ids = [ask("participant", "add", name, "--save-key", f"{name}.key")["id"] for name in ("ann", "[b]")]
    ask("market", "add-member", "A/B", "ann", ids[1])
    ask(*OPEN)
    return ask


@pytest.mark.slow
def test_a_failed_auction_exits_3_and_is_mended(ask, run):
    for name in ("ann", "[b]"):
        ask("bid", "submit", AUCTION, written("bid.json", wants(15, slots=24)), "--key-file", f"{name}.key")
    assert "add --wait" in ask("result", AUCTION, status=2)
    assert "still open" in ask("result", AUCTION, "--timeout", 0, status=1)
    more = written("more.json", {"devices": [GRID | {"import_price": 0.5}]})
    assert "only a failed one" in ask("auction", "retry", AUCTION, "--config", more, status=2)
    ask("auction", "close", AUCTION)
    assert "short" in ask("result", AUCTION, "--wait", status=3)
    assert "short" in ask("result", AUCTION, status=3)
    assert "short" in run("auction", "show", AUCTION).out
    ask("auction", "exclude", AUCTION, "[b]", "--reason", "too much")
    assert "left it out: too much" in run("bid", "show", AUCTION, "--key-file", "[b].key").out
    ask("auction", "retry", AUCTION, "--config", more)
    assert ask("result", AUCTION, "--wait")["participants"]["ann"]["payment"] == "180.00"
    assert [one["amount"] for one in ask("ledger", "--auction", AUCTION, "--participant", "ann")] == ["180.00"]
    assert ask("dashboard", "A/B")["totals"]["paid_in"] == "180.00"
    assert ask("dashboard", "A/B", "--to", "2099-01-14")["auctions"] == []


@pytest.mark.slow
def test_a_bid_is_checked_withdrawn_and_refused(ask, monkeypatch):
    monkeypatch.setenv("HUBMARKET_API_KEY_FILE", "ann.key")
    assert "unset one" in ask("market", "list", status=2)
    monkeypatch.delenv("HUBMARKET_API_KEY")
    Path("ann.key").write_text(Path("ann.key").read_text(), encoding="utf-16")
    receipt = ask("bid", "submit", AUCTION, written("bid.json", wants(1, slots=24)))
    assert ask("bid", "show", AUCTION, "--sha256", receipt["sha256"])["bid"] == wants(1, slots=24)
    assert "hash" in ask("bid", "show", AUCTION, "--sha256", "0" * 64, status=1)
    assert "electricity.min_kw" in ask("bid", "submit", AUCTION, written("bad.json", wants(1, min_kw="x")), status=2)
    assert "JSON object" in ask("bid", "submit", AUCTION, written("bad.json", []), status=2)
    assert ask("bid", "withdraw", AUCTION)["version"] == 2
    assert "no bid" in ask("bid", "show", AUCTION, status=2)
    assert "HTTP 403" in ask("auction", "close", AUCTION, status=2)


@pytest.mark.slow
def test_names_are_resolved_or_refused(ask, run):
    assert "did you mean 'ann'" in ask("market", "add-member", "A/B", "anne", status=2)
    assert "none for 2099-01-16" in ask("auction", "show", "A/B/2099-01-16", status=2)
    assert "must be an id" in ask("auction", "show", "A/B", status=2)
    ask("auction", "cancel", AUCTION, "--reason", "storm")
    assert "was cancelled: storm" in ask("result", AUCTION, status=3)
    again = ask(*OPEN)["id"]
    assert ask("auction", "show", AUCTION)["id"] == again
    assert [one["id"] for one in ask("auction", "list", "--market", "A/B", "--state", "open")] == [again]
    assert len(ask("auction", "list", "--limit", 1)) == 1
    assert "[b]" in run("market", "members", "A/B").out and "[b]" in run("participant", "list").out

    made = ask("market", "create", "Daily", *TERMS, "--example", "--slot-minutes", 30, "--gate-time", "12:00")
    assert made["schedule"]["gate_time"] == "12:00" and made["config"]["devices"]
    assert "--example" in ask("market", "create", "C", *TERMS, status=2)
    assert "--gate-time" in ask("market", "create", "C", *TERMS, "--example", "--open-days", 2, status=2)


@pytest.mark.slow
def test_a_saved_key_is_private_and_never_overwritten(ask):
    assert Path("ann.key").stat().st_mode & 0o777 == 0o600
    assert "cannot be created" in ask("participant", "add", "new", "--save-key", "ann.key", status=2)
    ask("participant", "add", "ann", "--save-key", "twice.key", status=2)
    assert not Path("twice.key").exists()
    assert ask("participant", "add", "new")["api_key"]


def test_an_unreachable_server_exits_1(run, monkeypatch):
    monkeypatch.setattr("hubmarket.client.connection.sleep", lambda _: None)
    assert "HUBMARKET_URL" in run("market", "list").err
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HUBMARKET_URL", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        monkeypatch.setenv("HUBMARKET_API_KEY", "secret")
        done = run("market", "list")
    assert (done.status, done.out) == (1, "") and "no answer from" in done.err
