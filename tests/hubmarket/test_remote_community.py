import json
import shlex
from pathlib import Path

import pytest

from app.billing import meter_files
from tests.hubmarket.test_client import live  # noqa: F401
from tests.setup.test_docs import examples
from tests.support.street import CONFIG, MONDAY, day_file


@pytest.mark.slow
def test_the_community_pages_commands_run_as_written(run, monkeypatch, live):  # noqa: F811
    live.operator.create_market("Town", "community", currency="EUR", timezone="Europe/Berlin", config=CONFIG)
    monkeypatch.setenv("HUBMARKET_URL", live.url)
    monkeypatch.setenv("HUBMARKET_API_KEY", live.operator_key)
    Path("members.csv").write_text(examples("run/members.md", "csv")[0])
    Path("january.csv").write_bytes(day_file(A=2, B=1, C=-1))

    done = [run(*shlex.split(line)[1:]) for line in examples("run/settlement.md", "sh")[0].splitlines()]
    assert [(one.status, one.err) for one in done] == [(0, "")] * 6
    assert "Nothing was stored" in done[1].out and "Would post" in done[3].out and "save 4.80 EUR" in done[4].out
    assert "14.40 EUR" in Path("january.html").read_text()
    assert "MP-C" in run("member-list", "Town").out and "pooled" in run("settlement", "Town").out
    assert "Saved: 4.80" in run("statement", "--participant", "home-3", "--from", MONDAY, "--to", MONDAY).out

    monkeypatch.setattr(meter_files, "JOB_FROM_BYTES", 0)
    Path("late.csv").write_bytes(day_file(A=3))
    assert json.loads(run("meters", "Town", "late.csv", "--json").out)["paid_in"] == "7.20"
    assert run("remove-point", "Town", "MP-A").status == 0
    refused = run("meters", "Town", "late.csv")
    assert refused.status == 3 and "MP-A" in refused.err
