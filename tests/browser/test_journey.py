import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.console import PASSWORD
from tests.support.servers import HUBMARKET

NAME = "<img src=x onerror=alert(1)> & Co"


@pytest.mark.slow
def test_from_login_through_market_invitation_bid_and_close_to_the_result(deploy, window):
    site = deploy()
    site.run("init")
    command = [*HUBMARKET, "password", "operator"]
    subprocess.run(command, input=PASSWORD, text=True, cwd=site.folder, env=site.environment, check=True)
    operator, home = window(site.serve()), window(site.url)

    operator.sign_in("operator", "not the password")
    operator.inspect()
    operator.sign_in("operator", PASSWORD)
    operator.page.goto("/markets/new")
    operator.press("Choose Energy hub auction", "link")
    operator.fill("Name", "Old town")
    operator.fill("Currency", "Euro")
    operator.page.get_by_label("Auctions open").select_option("no")
    operator.press("Create market")
    expect(operator.page.get_by_label("Currency")).to_have_accessible_description(re.compile("ISO 4217"))
    expect(operator.page.get_by_label("Name", exact=True).first).to_have_value("Old town")
    operator.fill("Currency", "EUR")
    operator.press("Create market")
    operator.page.get_by_label("I have checked these figures").check()
    operator.press("Create market")
    operator.press("Open auction")
    auction = operator.page.url

    operator.press("Participants", "link")
    operator.fill("Name", NAME)
    operator.page.get_by_label("Member of").select_option(label="Old town")
    operator.press("Create invitation")
    home.page.goto(operator.page.locator("#invitation-link").inner_text())
    home.inspect()
    home.fill("New password", PASSWORD)
    home.fill("The same again", PASSWORD)
    home.press("Set password")

    home.page.goto(f"{auction}/bid")
    for field, typed in {"value": "0.9", "min_kw": "0,2", "max_kw": "\n".join(["2"] * 24), "total_kwh": "12"}.items():
        home.page.locator(f'[name$="electricity.{field}"]').fill(typed)
    home.press("Preview")
    assert home.inspect()
    home.press("Send")
    expect(home.page.get_by_text("Your bid is received")).to_be_visible()

    operator.page.goto(auction)
    expect(operator.page.get_by_role("row", name=NAME)).to_contain_text("Bid is in")
    operator.press("Close the gate now")
    operator.press("See the result", "link")
    assert operator.inspect()
    expect(operator.page.get_by_role("link", name=NAME).first).to_be_visible()

    home.page.goto(f"{auction}/result")
    assert home.inspect()
    home.page.goto("/ledger")
    expect(home.page.get_by_role("row", name="Old town")).to_contain_text("EUR")
    assert operator.page.locator("img[src=x]").count() == home.page.locator("img[src=x]").count() == 0
