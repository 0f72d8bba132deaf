"""Each mechanism's synthetic example, from HTTP bids to the ledger and the dashboard."""

from datetime import date
from decimal import Decimal

import pytest

import hubmarket
from solvers.cases import example_case
from solvers.registry import NAMES, mechanism_named
from tests.support.town import GRID


def opened(town, name):
    case, roles = example_case(name, date(2025, 3, 30), "Europe/Berlin", 60, 4), mechanism_named(name).roles
    market, auction, people = town.open_case(case, role=min(roles))
    town.send_bids(case, auction, people)
    return case, market, auction, people


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_platform_bills_what_the_case_file_says(town, name):
    case, market, auction, people = opened(town, name)
    assert town.clear(auction)["reason"] is None
    expected, ledger = hubmarket.clear(case), town.ledger(auction)
    assert {who: ledger[f"participant:{who}"] for who in people} == {
        who: Decimal(entry.payment) for who, entry in expected.participants.items()
    }
    assert sum(ledger.values()) == 0 and any(ledger.values())
    assert town.operator.get(f"{market}/dashboard")["totals"]["welfare"] == pytest.approx(expected.welfare)
    own, *others = people
    seen = people[own].send("GET", f"{auction}/result").text
    assert own in seen and not any(other in seen for other in others)


def test_a_community_bid_that_a_changed_config_strands_fails_the_auction_by_name(town):
    _, _, auction, _ = opened(town, "community")
    town.operator.call("PATCH", auction, {"config": {"connections": [{**GRID, "import_kw": 0}]}})
    ended = town.clear(auction)
    assert ended["state"] == "failed" and "home-1" in ended["reason"]
