"""Putting mistakes right in the console, which shows the outcome first and asks about what looks like a slip."""

import re
from decimal import Decimal

import pytest

from solvers.hub_auction.models import HubConfig
from tests.support.console import page_of, text_of
from tests.support.meters import DAY, balance, meter_file, published, set_prices, upload
from tests.support.routes import typed
from tests.support.town import GRID, wants

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])
REASON = "<b>a slip</b>"


@pytest.fixture
def market(town):
    market = town.market()
    set_prices(town, market)
    return market


@pytest.fixture
def home(town, market):
    return town.person("home", market)


def value_of(name, page):
    return re.search(rf'name="{name}" value="(\w+)"', page.text)[1]


def config_at(price):
    return typed(HubConfig, {"devices": [GRID | {"import_price": price}]}, "config")


@pytest.mark.slow
def test_a_reversal_is_previewed_confirmed_and_explained_to_the_member(town, sign_in, market, home):
    operator = sign_in()
    member = sign_in("home")
    at = page_of(published(town, market, {home: wants(2)}))
    fields = {"reason": REASON, "case_revision": value_of("case_revision", operator.get(f"{at}/reverse"))}
    preview = operator.post(f"{at}/reverse", fields)
    assert "home -1.00 EUR" in text_of(preview) and balance(home) == 1
    confirmed = fields | {"confirm": value_of("confirm", preview)}
    assert "This is a preview" in text_of(operator.post(f"{at}/reverse", confirmed | {"reason": "another"}))
    assert "Mend it, or cancel it" in text_of(operator.post(f"{at}/reverse", confirmed)) and balance(home) == 0
    assert "nothing more is posted" in text_of(operator.post(f"{at}/reverse", confirmed))

    operator.post(f"{at}/config", config_at(0.5) | {"do": "retry"})
    town.work()
    for path in (at, f"{page_of(market)}/corrections", "/ledger", f"/statements?from={DAY['from']}&to={DAY['to']}"):
        page = member.get(path)
        assert REASON in text_of(page) and REASON not in page.text
    assert "no longer counts" in text_of(operator.get(f"{at}/result", revision=1))
    assert "You pay 1.00 EUR" in text_of(member.get(f"{at}/result", revision=1))
    assert "You pay 2.00 EUR" in text_of(member.get(f"{at}/result"))


@pytest.mark.slow
def test_days_are_settled_again_and_an_amount_is_posted_by_hand(town, sign_in, market, home):
    operator = sign_in()
    published(town, market, {home: wants(2)})
    upload(town, market, home, 3, 2, 5)
    assert "no auction covers this time" in text_of(operator.get("/")).lower()
    assert "home No auction covers" in text_of(operator.get(f"{page_of(market)}/unsettled"))
    again = {**DAY, "reason": REASON, "prices.electricity.more": "0,30", "prices.electricity.less": "0.1"}
    refund = {
        "member": "home",
        "amount": "1250",
        "payer": "operator",
        "day": DAY["to"],
        "against": "external",
        "reason": REASON,
    }
    for way, fields, shown in (("settle-again", again, "home -0.10 EUR"), ("adjust", refund, "despite the warning")):
        path = f"{page_of(market)}/corrections/{way}"
        preview = operator.post(path, fields)
        assert shown in text_of(preview)
        operator.post(path, fields | {"confirm": value_of("confirm", preview)})
    assert balance(home) == Decimal("-1248.70")
    assert "who pays" in text_of(operator.post(path, refund | {"amount": "-5"}, status=422))


@pytest.mark.slow
def test_a_doubted_price_is_saved_only_once_it_is_vouched_for(town, sign_in, market):
    operator = sign_in()
    at = page_of(market)
    auction = town.auction(market)
    forms = (
        (
            f"{at}/meters/prices",
            {"prices.electricity.more": "40", "prices.electricity.less": "0.1"},
            f"{market}/imbalance-prices",
        ),
        (f"{page_of(auction)}/config", config_at(25), auction),
        (f"{at}/settings", {"name": "Hub", **config_at(25)}, market),
    )
    for path, fields, stored in forms:
        before = town.operator.get(stored)
        asked = operator.post(path, fields)
        assert "looks like a slip" in text_of(asked) and town.operator.get(stored) == before
        assert "saved" in text_of(operator.post(path, fields | {"checked": value_of("checked", asked)}))
        assert town.operator.get(stored) != before


@pytest.mark.slow
def test_saved_settings_offer_to_reach_the_open_auction_and_its_bidder_sees_that(town, sign_in, market, home):
    operator = sign_in()
    member = sign_in("home")
    auction = town.auction(market)
    home.bid(auction, wants(2))
    saved = text_of(operator.post(f"{page_of(market)}/settings", {"name": "Hub", **config_at(0.5)}))
    assert "but not for the open auctions below" in saved and "Give them the saved settings" in saved
    assert "other settings" not in text_of(operator.post(f"{page_of(market)}/settings/open-auctions"))
    assert "went from 0.25 to 0.5" in text_of(member.get(f"{page_of(auction)}/bid"))
    assert "Terms changed" in text_of(member.get("/"))


def test_a_duplicate_meter_can_be_allowed(town, sign_in, market, home):
    operator = sign_in()
    town.person("other", market)
    upload(town, market, home, *range(1, 8))
    path = f"{page_of(market)}/meters"
    files = {"file": meter_file(*range(1, 8))}
    assert "Allow the duplicate" in text_of(operator.post(path, {"member": "other"}, status=422, files=files))
    assert "despite the warning" in text_of(
        operator.post(path, {"member": "other", "allow_duplicate": "yes"}, files=files)
    )


@pytest.mark.slow
def test_a_leaver_finds_and_withdraws_its_bid_and_is_then_erased(town, sign_in, market, home):
    operator = sign_in()
    member = sign_in("home")
    billed = page_of(published(town, market, {home: wants(2)}))
    auction = town.auction(market)
    home.bid(auction, wants(2))
    operator.post(f"{page_of(market)}/members/{home.id}/remove")
    assert page_of(auction) in member.get("/").text and "You pay 1.00 EUR" in text_of(member.get(f"{billed}/result"))
    assert "unless you withdraw it" in text_of(member.get(f"{page_of(auction)}/bid"))
    assert "may still withdraw" in text_of(operator.post(f"/participants/{home.id}/erasure", status=422))
    assert "Your bid is withdrawn" in text_of(member.post(f"{page_of(auction)}/bid/withdraw"))
    assert member.get(f"/participants/{home.id}/data").json()["participant"]["name"] == "home"
    assert "are erased" in text_of(operator.post(f"/participants/{home.id}/erasure"))
    assert "Sign in" in text_of(member.get("/"))
