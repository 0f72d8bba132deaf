"""The upload commands against a real server."""

import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.app.bidding.test_drafts import HEAD, history
from tests.app.feeds.test_feeds import PRICE, prices
from tests.hubmarket.test_client import live  # noqa: F401
from tests.hubmarket.test_remote import AUCTION, TERMS, ask, written  # noqa: F401


@pytest.mark.slow
def test_from_files_to_a_bill(ask, run):  # noqa: F811
    Path("spot.csv").write_text(prices(*[100] * 24, start=datetime(2099, 1, 14, 23, tzinfo=UTC)))
    Path("load.csv").write_text(history())
    upload = ["feed", "upload", "A/B", "spot", "spot.csv", "--field", PRICE, "--read", "decimal=."]
    assert "nothing stored: 24 new slots" in run(*upload, "--preview").out and ask("feed", "list", "A/B") == []
    assert "--read" in ask(*upload, "--read", "column", status=2)
    assert ask(*upload)["changed_auctions"] == ["2099-01-15"]
    assert run("feed", "unbind", "A/B", PRICE).status == 0
    assert ask("feed", "bind", "A/B", "spot", PRICE, "--offset", 0.02)["offset"] == 0.02
    assert "spot" in run("feed", "fields", "A/B").out
    terms = ["load.csv", "--flexibility", 0, "--value", 1, "--key-file", "ann.key"]
    assert json.loads(run("draft", "load", "A/B", *terms).out)["demands"]["electricity"]["total_kwh"] == 75
    made = run("draft", "load", AUCTION, *terms)
    assert "whole weekdays" in made.err
    ask("bid", "submit", AUCTION, written("bid.json", json.loads(made.out)), "--key-file", "ann.key")
    ask("auction", "close", AUCTION)
    assert ask("result", AUCTION, "--wait")["participants"]["ann"]["payment"] == "3.00"

    ask("market", "create", "X", *TERMS, "--mechanism", "exchange", "--config", written("x.json", {}))
    ask("market", "add-member", "X", "ann")
    Path("orders.csv").write_text(f"{HEAD}07:00,heat,buy,2,0.1")
    assert json.loads(run("draft", "orders", "X", "orders.csv", "--key-file", "ann.key").out)["orders"][0]["slot"] == 7
