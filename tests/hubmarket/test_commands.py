import json
import subprocess
import sys

import pytest

from solvers.registry import NAMES, all_mechanisms
from tests.support.town import GRID, TWO_HOURS, wants


def case(*bids, **changes):
    named = [{"participant": f"[red]home-{n}", **bid} for n, bid in enumerate(bids)]
    terms = {"mechanism": "hub_auction", "currency": "EUR", "horizon": TWO_HOURS, "config": {"devices": [GRID]}}
    return {**terms, "bids": named, **changes}


@pytest.fixture
def clear(run, tmp_path):
    def clear_file(document, *options, encoding="utf-8"):
        (tmp_path / "case.json").write_text(json.dumps(document), encoding=encoding)
        return run("clear", "case.json", *options)

    return clear_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_case_is_read_however_it_was_saved(clear, encoding):
    assert json.loads(clear(case(wants(2)), "--json", encoding=encoding).out)["external_cost"] == "1.00"


def test_a_whole_number_may_be_written_with_a_point(clear):
    assert json.loads(clear(case(horizon={**TWO_HOURS, "slots": 2.0}), "--json").out)["horizon"] == TWO_HOURS
    assert "horizon.slots" in clear(case(horizon={**TWO_HOURS, "slots": 2.5})).err


def test_tables_show_names_as_they_are(clear):
    done = clear(case(wants(2)), "--pricing", "marginal")
    assert done.status == 0 and "[red]home-0" in done.out and "under marginal" in done.out


def test_rules_are_compared_side_by_side(run, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(case(wants(2), wants(4))))
    rows = [line.split() for line in run("compare", "case.json").out.splitlines()]
    assert ["Name", "clarke", "full_cost", "marginal", "at_cost"] in rows
    assert ["[red]home-0", "1.00", "3.00", "1.00", "1.00"] in rows


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", NAMES)
def test_each_example_clears(run, clear, mechanism):
    done = clear(json.loads(run("example", mechanism, "--bidders", 4, "--date", "2025-03-30").out))
    assert (done.status, "23 slots" in done.out) == (0, True)


@pytest.mark.parametrize(
    ("document", "explanation"),
    [
        (case(wants(1, value=float("inf"))), "bids[0].demands.electricity.value: must be a finite number"),
        (case(horizon={**TWO_HOURS, "start": "2025-01-15T00:00"}), "horizon.start: needs a UTC offset"),
        (case(bids=[{"participant": "a", **wants(1)}] * 2), "bids[1].participant: 'a' is used twice"),
        (case(bid=[]), "bid: unknown field"),
        ([], "must be an object"),
    ],
)
def test_bad_input_exits_2(clear, document, explanation):
    done = clear(document, "--json")
    assert (done.status, done.out) == (2, "") and explanation in done.err


def test_a_missing_file_or_unknown_rule_exits_2(run, clear):
    assert run("clear", "absent.json").status == 2
    assert "clarke, full_cost, marginal" in clear(case(), "--pricing", "best").err


def test_a_market_that_cannot_clear_exits_3(clear):
    done = clear(case(wants(16), wants(18)))
    assert done.status == 3 and "electricity is short by 14 kW at 06:00" in done.err


def test_init_shows_the_operators_key_once(run):
    assert "hubmarket init" in run("serve").err
    first = json.loads(run("init", "--json").out)["api_key"]
    assert json.loads(run("init", "--json").out) == {}
    assert run("key", "operator").out.strip() not in ("", first)
    assert run("key", "nobody").status == 2


def test_a_bad_setting_is_named(run, monkeypatch):
    assert "HUBMARKET_BROKER_URL: is not set" in run("worker").err
    monkeypatch.setenv("HUBMARKET_DATABASE_URL", "sqlite://")
    assert "HUBMARKET_DATABASE_URL: must name a file" in run("init").err
    monkeypatch.setenv("HUBMARKET_POOL_SIZE", "many")
    assert "HUBMARKET_POOL_SIZE" in run("init").err


@pytest.mark.thorough
def test_the_demo_clears_every_market_and_leaves_nothing_behind(deploy, tmp_path):
    done = deploy().run("demo", "--exit", "--port", 0, "--days", 1)
    assert done.returncode == 0, done.stderr
    assert all(mechanism.title in done.stdout for mechanism in all_mechanisms())
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_public_names_load_no_server_code():
    heavy = {"app", "api", "sqlalchemy", "fastapi", "cvxpy"}
    script = f"import sys; from hubmarket import *; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
