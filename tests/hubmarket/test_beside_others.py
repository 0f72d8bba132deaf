"""hubmarket in other people's Python: their solves, modules, proxies, currency lists and systems."""

import json
import re
import subprocess
import sys
from datetime import date

import highspy
import httpx
import pytest

import hubmarket
from app.verification.verify import verify
from hubmarket.client.proxies import transport_for
from solvers import money
from solvers.cases import example_case
from solvers.registry import all_mechanisms
from tests.shared import ROOT
from tests.support.console import page_of
from tests.support.servers import clean_environment
from tests.support.town import wants


def python(folder, *words):
    return subprocess.run([sys.executable, *words], cwd=folder, env=clean_environment(), capture_output=True, text=True)


def own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_a_programs_own_solves_and_ours_do_not_disturb_each_other(capfd):
    case = example_case("community", date(2025, 1, 15), "UTC", 60, 3)
    highspy.Highs.resetGlobalScheduler(True)
    try:
        assert own_solve(3)
        assert hubmarket.clear(case, method="plain").checks
        assert own_solve(3)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    assert capfd.readouterr().out == ""


@pytest.mark.slow
def test_a_users_own_modules_are_named_or_stepped_around(tmp_path):
    (tmp_path / "app.py").write_text("mine = True")
    script = "import app, hubmarket; assert app.mine; print('ok'); hubmarket.replay(b'', b'')"
    done = python(tmp_path, "-c", script)
    assert (done.stdout, "app.py hides hubmarket's own package 'app'" in done.stderr) == ("ok\n", True)
    (tmp_path / "solvers.py").write_text("")
    assert "solvers.py hides hubmarket's own package 'solvers'" in python(tmp_path, "-c", "import hubmarket").stderr
    assert "api_key" in json.loads(python(tmp_path, "-m", "hubmarket", "init", "--json").stdout)


@pytest.mark.parametrize(
    ("variables", "host", "pool"),
    [
        ({"all_proxy": "socks5://127.0.0.1:9"}, "example.org", "SOCKSProxy"),
        ({"https_proxy": "127.0.0.1:9", "no_proxy": "fd00::/8"}, "example.org", "HTTPProxy"),
        ({"https_proxy": "127.0.0.1:9", "no_proxy": "x, fd00::/8"}, "[fd00::1]", "ConnectionPool"),
        ({"https_proxy": "127.0.0.1:9", "no_proxy": ".example.org"}, "a.example.org", "ConnectionPool"),
        ({"all_proxy": "gopher://127.0.0.1:9"}, "localhost", "ConnectionPool"),
    ],
)
def test_the_proxy_is_chosen_for_the_one_address(monkeypatch, variables, host, pool):
    """Nothing is sent."""
    for name in ("all_proxy", "https_proxy", "no_proxy"):
        monkeypatch.setenv(name, variables.get(name, ""))
    assert type(transport_for(httpx.URL(f"https://{host}"))._pool).__name__ == pool
    hubmarket.Client(f"https://{host}", "key").close()


def test_a_proxy_of_an_unknown_kind_is_refused_by_name(monkeypatch):
    monkeypatch.setenv("https_proxy", "gopher://127.0.0.1:9")
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(hubmarket.InvalidInput, match="HTTPS_PROXY"):
        hubmarket.Client("https://example.org", "key")


@pytest.mark.slow
def test_a_market_outlives_its_currency(town, db, sign_in, monkeypatch):
    market = town.market(currency="KWD")
    home = town.person("home", market)
    visitors = [sign_in(), sign_in("home")]
    past, coming = town.auction(market), town.auction(market, delivery_date="2025-01-20")
    home.bid(past, wants(2))
    town.clear(past)

    def unknown(code):
        raise ValueError(code)

    def as_after_an_upgrade():
        monkeypatch.setattr(money, "IsoCurrency", unknown)
        monkeypatch.setattr(money, "_digits_in_use", {})

    as_after_an_upgrade()
    assert verify(db).differences == []
    for visitor in visitors:
        for page in ("/", "/ledger", page_of(market), f"{page_of(market)}/trends", f"{page_of(past)}/result"):
            as_after_an_upgrade()
            visitor.get(page)
    as_after_an_upgrade()
    home.bid(coming, wants(1, slots=24))
    as_after_an_upgrade()
    town.clear(coming)
    assert str(town.ledger(coming)["participant:home"]) == "6.000"


def test_the_embedded_mode_names_nothing_that_windows_lacks():
    lacking = (
        r"%-[a-z]|select\.e?poll|\bfcntl\b|import resource|/proc/|/dev/|signal\.(SIG(?!TERM|INT)|sig(?!nal)|pthread)"
    )
    lacking += r"|os\.(fork|nice|kill|get\w*uid|uname|sched_)|get_context\(.fork"
    files = [
        path for folder in ("api", "app", "hubmarket", "solvers", "workers") for path in (ROOT / folder).rglob("*.*")
    ]
    found = [path for path in files if path.suffix in (".py", ".html") and re.search(lacking, path.read_text())]
    assert found == [ROOT / "workers/worker.py"]


@pytest.mark.thorough
def test_the_demo_runs_without_those_parts_of_python(tmp_path):
    script = """
import os, select, signal, sys
del os.fork, os.register_at_fork, os.nice, select.poll, select.epoll, signal.pthread_sigmask
from hubmarket.cli import main
sys.argv = ["hubmarket", "demo", "--exit", "--days=1", "--port=0"]
main()
"""
    done = python(tmp_path, "-c", f"import concurrent.futures.thread, logging, random\n{script}")
    assert done.returncode == 0, done.stderr
    assert all(mechanism.title in done.stdout for mechanism in all_mechanisms())
