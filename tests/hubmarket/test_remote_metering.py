import shlex
from decimal import Decimal
from pathlib import Path

import pytest

from tests.hubmarket.test_client import live  # noqa: F401
from tests.setup.test_docs import examples
from tests.support.meters import meter_file
from tests.support.town import GRID, TWO_HOURS, wants


@pytest.mark.slow
def test_the_imbalance_pages_commands_run_as_written(run, monkeypatch, live):  # noqa: F811
    operator, day = live.operator, "2025-01-15"
    market = operator.create_market("Town", "hub_auction", currency="EUR", timezone="UTC", config={"devices": [GRID]})
    home = operator.create_participant("home-1", "prosumer")
    operator.add_member(market.id, home.id)
    auction = operator.create_auction(market.id, horizon=TWO_HOURS, gate_closes_at="2099-01-01T00:00:00Z")
    operator.with_key(home.api_key).put_bid(auction.id, wants(2))
    operator.close_auction(auction.id)
    operator.wait_for_result(auction.id, 30)
    monkeypatch.setenv("HUBMARKET_URL", live.url)
    monkeypatch.setenv("HUBMARKET_API_KEY", live.operator_key)
    Path("prices.json").write_text(examples("study/settlement-rules.md", "json")[1])
    Path("january.csv").write_bytes(meter_file(3, 1.5))

    done = [run(*shlex.split(line)[1:]) for line in examples("study/settlement-rules.md", "sh")[1].splitlines()]
    assert [(one.status, one.err) for one in done] == [(0, "")] * 5
    assert "Would post" in done[1].out and "Stored as version 1" in done[2].out and "0.35" in done[2].out
    assert "1.35 EUR" in Path("january.html").read_text() and "home-1" in Path("result.csv").read_text()
    assert operator.get_settlement(market.id, home.id, day, day).amount == Decimal("0.35")
    assert [one.kwh for one in operator.list_readings(market.id, home.id, day, day)] == [3, 1.5]
    assert [one.version for one in operator.list_meter_uploads(market.id, home.id)] == [1]

    period = ["statement", "--from", day, "--to", day]
    assert "--participant" in run(*period).err and run(*period, "--output", "a.pdf").status == 2
    monkeypatch.setenv("HUBMARKET_API_KEY", home.api_key)
    assert "1.35" in run(*period).out and "0.4" in run("imbalance-prices", "Town").out
