import json
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import hubmarket
from tests.hubmarket.test_client import live  # noqa: F401
from tests.shared import ROOT
from tests.support.meters import meter_file
from tests.support.town import GRID, wants

PAGES = [ROOT / "README.md", ROOT / "SECURITY.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture
def shell(run, monkeypatch):
    """Runs a page's shell block. `hubmarket` lines run in this process, which saves starting Python for each."""

    def run_block(block):
        printed = ""
        for line in filter(None, block.splitlines()):
            if line.startswith("hubmarket "):
                done = run(*shlex.split(line)[1:])
                assert done.status == 0, line + done.err
                printed += done.out
            else:
                printed += subprocess.run(["bash", "-ec", line], capture_output=True, text=True, check=True).stdout
        return printed

    monkeypatch.setenv("no_proxy", "*")
    return run_block


@pytest.fixture
def operator(run, monkeypatch, live):  # noqa: F811
    monkeypatch.setenv("HUBMARKET_URL", live.url)
    monkeypatch.setenv("HUBMARKET_API_KEY", live.operator_key)
    return live.operator


@pytest.fixture
def auction(shell, operator, monkeypatch):
    """The first auction, still open, with its home as the caller."""
    shell(examples("develop/first-auction.md", "sh")[0])
    monkeypatch.setenv("HUBMARKET_API_KEY", Path("home-1.key").read_text())
    return next(operator.list_auctions()).id


def assert_the_home_paid(printed):
    assert re.search(r"home-1 +12\.00 .* 3\.00", printed) and '"amount":"-3.00"' in printed


@pytest.mark.slow
def test_the_first_auction_runs_as_written(shell, operator):
    assert_the_home_paid(shell("".join(examples("develop/first-auction.md", "sh"))))


@pytest.mark.thorough
def test_the_first_auction_runs_in_a_real_shell(deploy, tmp_path):
    site = deploy()
    key = json.loads(site.run("init", "--json").stdout)["api_key"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = {"HUBMARKET_URL": site.serve(), "HUBMARKET_API_KEY": key, "no_proxy": "*", "PATH": path}
    command = ["bash", "-ec", "".join(examples("develop/first-auction.md", "sh"))]
    done = subprocess.run(command, env=site.environment | settings, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert_the_home_paid(done.stdout)


@pytest.mark.slow
def test_the_bidders_shell_examples_run_as_written(shell, operator, auction):
    *before_the_gate, after = examples("take-part/bidding.md", "sh")[:3]
    printed = shell("".join(before_the_gate))
    assert str(auction) in printed and "Version 1" in printed
    operator.close_auction(auction)
    assert re.search(r"Town +participant:home-1 +3\.00", shell(after))


@pytest.mark.slow
def test_the_bidders_python_examples_run_as_written(operator, auction, capsys):
    names = {}
    for block in examples("take-part/bidding.md", "python"):
        if "wait_for_result" in block:
            operator.close_auction(auction)
        exec(block, names)
    printed = capsys.readouterr().out
    assert "Refused: demands.electricity" in printed and "12.0 kWh for 3.00 EUR" in printed
    assert [key.label for key in operator.list_keys(names["me"].id) if not key.revoked_at] == ["mine"]


def test_the_settlement_document_settles_as_written():
    answer = hubmarket.settle(json.loads(examples("study/settlement-rules.md", "json")[0]))
    assert {name: str(one.payment) for name, one in answer.participants.items()} == {
        "home-1": "0.90",
        "home-2": "-0.30",
    }


@pytest.mark.slow
def test_the_replay_pages_commands_run_as_written(shell):
    printed = shell(examples("study/replay.md", "sh")[0])
    assert re.search(r"uniform +\d+\.\d\d +\d+\.\d\d +0 ", printed) and "perfect foresight" in printed
    assert "EUR less" in Path("report.html").read_text() and "home-4" in Path("costs.csv").read_text()


@pytest.mark.slow
def test_the_readmes_replay_runs_as_written(shell):
    lines = re.sub(r"\\\n| +#.*", "", examples("../README.md", "sh")[1]).replace("./run", "hubmarket").splitlines()
    assert "shapley" in shell("\n".join(line for line in lines if " replay " in line))
    assert "EUR less" in Path("report.html").read_text()


@pytest.mark.slow
def test_the_site_pages_commands_run_as_written_also_for_a_manager(shell, operator, auction, monkeypatch):
    printed = shell(examples("take-part/sites.md", "sh")[0])
    assert "The platform bids for it" in printed and "starts 2025-01-15 with 2.5 kWh" in printed
    boss = operator.create_participant("facilities", "prosumer")
    assert "is facilities" in shell("hubmarket manager facilities")
    monkeypatch.setenv("HUBMARKET_API_KEY", boss.api_key)
    monkeypatch.setenv("HUBMARKET_ACT_FOR", "home-1")
    assert "does not bid" in shell("hubmarket site set Town yearly_kwh= --no-bid")
    assert "does not bid" in shell("hubmarket site set Town solar_kwp=4")
    (site,) = operator.list_sites(next(operator.list_markets()).id)
    assert (site.set_by, site.site["yearly_kwh"], site.site["battery_kwh"]) == ("facilities", None, 8)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    assert page.name == "README.md" or page.relative_to(ROOT).as_posix() in PAGES[0].read_text()


@pytest.mark.slow
def test_the_corrections_and_privacy_pages_commands_run_as_written(shell, operator, monkeypatch):
    def config(price):
        return {"devices": [GRID | {"import_price": price}]}

    market = operator.create_market("Town", "hub_auction", currency="EUR", timezone="Europe/Berlin", config=config(25))
    home = operator.create_participant("home-1", "prosumer")
    operator.add_member(market.id, home.id)
    auction = operator.create_auction(market.id, delivery_date="2025-01-15", gate_closes_at="2099-01-01T00:00:00Z")
    operator.with_key(home.api_key).put_bid(auction.id, wants(1, slots=24))
    operator.put_imbalance_prices(market.id, {"electricity": {"more": 40, "less": 0.1}})
    operator.upload_readings(market.id, home.id, meter_file(2, 1))
    operator.close_auction(auction.id)
    operator.wait_for_result(auction.id, 60)
    Path("mended.json").write_text(json.dumps(config(0.25)))

    printed = shell(examples("run/corrections.md", "sh")[0])
    assert all(
        text in printed for text in ("Would post", "-640.00", "600.00", "-39.60", "All metered energy is settled")
    )
    assert sum(entry.amount for entry in operator.list_ledger(participant_id=home.id)) == Decimal("3.90")
    assert "Changed Town" in shell("hubmarket market change Town --config mended.json --include-open-auctions")
    shell("hubmarket market remove-member Town home-1")
    with monkeypatch.context() as as_home:
        as_home.setenv("HUBMARKET_API_KEY", home.api_key)
        assert "6.00" in shell("hubmarket result Town/2025-01-15")
        shell(examples("take-part/privacy.md", "sh")[0])
    assert len(json.loads(Path("mine.json").read_text())["results"]) == 2
    assert "Erased" in shell("hubmarket participant erase home-1")
