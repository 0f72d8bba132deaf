"""The demo's pages in a real browser. HUBMARKET_TEST_SCREENSHOTS names a folder for a picture of each."""

import re

import pytest

import hubmarket
from solvers.registry import NAMES

UUID = r"[0-9a-f]{8}-[0-9a-f-]{27}"


@pytest.mark.slow
def test_each_mechanisms_result_is_drawn(demo, window):
    operator = window(demo.url)
    operator.sign_in("operator", demo.password)
    with hubmarket.Client(demo.url, demo.api_key) as client:
        published = {auction.mechanism: auction.id for auction in client.list_auctions("published")}
        assert {auction.mechanism for auction in client.list_auctions("open")} == set(published) == set(NAMES)
    for mechanism, auction_id in published.items():
        operator.page.goto(f"/auctions/{auction_id}/result")
        assert operator.inspect(f"result-{mechanism}") >= 3, mechanism


@pytest.mark.slow
@pytest.mark.parametrize("name", ["operator", "home-1", "hub-1"])
def test_every_kind_of_page_that_a_link_leads_to(demo, window, name):
    person = window(demo.url)
    person.sign_in(name, demo.password)
    waiting, seen = ["/"], {"/"}
    while waiting:
        path = waiting.pop(0)
        if "text/html" not in person.page.request.get(path).headers["content-type"]:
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
