"""The demo's pages in a real browser. HUBMARKET_TEST_SCREENSHOTS names a folder for a picture of each."""

import re
from datetime import timedelta

import pytest

import hubmarket
from solvers.registry import NAMES
from tests.support.browser import NARROW

UUID = r"[0-9a-f]{8}-[0-9a-f-]{27}"
WORDS_OF_THE_TRADE = r"\b(?:nucleolus|shapley|gate|carrier|sha-256|welfare|par|prosumer|imbalance|irradiance)\b"
# Each figure that reaches beyond the screen.
CUT_OFF = """[...document.querySelectorAll("td.num, td.n")]
    .filter(cell => cell.checkVisibility() && cell.getBoundingClientRect().right > innerWidth)
    .map(cell => cell.textContent)"""


@pytest.mark.slow
def test_each_mechanisms_result_is_drawn(demo, window):
    operator = window(demo.url)
    operator.sign_in("operator", demo.password)
    assert "made-up" not in operator.text() and "Members owe" in operator.text()
    with hubmarket.Client(demo.url, demo.api_key) as client:
        published = {auction.mechanism: auction.id for auction in client.list_auctions("published")}
        assert {auction.mechanism for auction in client.list_auctions("open")} == set(published) == set(NAMES)
    for mechanism, auction_id in published.items():
        operator.page.goto(f"/auctions/{auction_id}/result")
        assert operator.inspect(f"result-{mechanism}") >= 3, mechanism


@pytest.mark.slow
@pytest.mark.parametrize("name", ["operator", "home-1", pytest.param("hub-1", marks=pytest.mark.thorough)])
def test_every_kind_of_page_that_a_link_leads_to(demo, window, name):
    person = window(demo.url)
    person.sign_in(name, demo.password)
    waiting, seen = ["/"], {"/"}
    while waiting:
        path = waiting.pop(0)
        if re.search(r"/(file|data)\b(?!\.html)|\.(csv|json|pdf)", path):
            assert person.page.request.get(path).ok, path
            continue
        assert person.page.goto(path).status == 200, path
        person.inspect(name + re.sub(rf"(\W|{UUID})+", "-", re.sub(UUID, "", path)).rstrip("-")[:60])
        for link in person.page.locator("a[href^='/']").evaluate_all("all => all.map(a => a.getAttribute('href'))"):
            kind = re.sub(r"(?<!mechanism)=[^&]*|#.*", "", re.sub(UUID, "ID", link))
            if kind not in seen and kind != "/docs":
                seen.add(kind)
                waiting.append(link)
    assert len(seen) > 10


@pytest.mark.slow
def test_a_household_finds_its_way_on_a_phone(demo, window):
    home = window(demo.url)
    home.page.set_viewport_size(NARROW)
    home.sign_in("home-1", demo.password)
    with hubmarket.Client(demo.url, demo.api_key) as client:
        (invoice,) = (one for one in client.list_invoices() if one.participant == "home-1")
        period = client.get_invoice(invoice.id)
    total = f"{abs(invoice.total):,} EUR"

    def read():
        assert not re.findall(WORDS_OF_THE_TRADE, home.text(), re.IGNORECASE), home.page.url
        assert home.page.evaluate(CUT_OFF) == [], home.page.url
        assert home.page.evaluate("document.documentElement.scrollHeight") < 6 * NARROW["height"], home.page.url
        return home.text()

    first = read()
    assert all(words in first for words in ("Saved in", total, "cheapest from", "Your battery tomorrow"))
    assert home.page.get_by_text("Your battery tomorrow").bounding_box()["y"] < 1.5 * NARROW["height"]
    home.press("Your invoices", "link")
    assert total in read()
    home.press(invoice.number, "link")
    assert total in read()
    home.page.goto(f"/statements?from={period.first_day}&to={period.last_day}")
    assert total in read()
    home.page.goto(f"/statements?from={period.first_day}&to={period.first_day + timedelta(days=365)}")
    assert f"{period.first_day:%B %Y} {invoice.total:,} EUR" in read()
    home.page.goto(home.page.locator("a[href*='file.html']").get_attribute("href"))
    assert home.page.evaluate(CUT_OFF) == []
    for link in ("See the plan", "Describe your home", "Notices"):
        home.page.goto("/")
        home.press(link, "link")
        read()


@pytest.mark.thorough
def test_a_job_is_followed_to_its_answer(demo, window):
    hub, operator = window(demo.url), window(demo.url)
    hub.sign_in("hub-1", demo.password)
    hub.press("Hub tools", "link")
    hub.press("By home")
    hub.page.get_by_role("link", name="Plan again").wait_for(timeout=60_000)
    assert hub.inspect("dispatch")

    operator.sign_in("operator", demo.password)
    with hubmarket.Client(demo.url, demo.api_key) as client:
        auction = next(found for found in client.list_auctions("published") if found.mechanism == "community")
    operator.page.goto(f"/auctions/{auction.id}/rules")
    operator.page.locator("main button").first.click()
    operator.page.locator("figure.chart").first.wait_for(timeout=60_000)
    operator.inspect("rules")
    assert all(rule in operator.page.inner_text("main") for rule in ("Nucleolus", "Shapley", "Uniform", "VCG"))
