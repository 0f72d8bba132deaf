import json
import re

import pytest

from api.body_limit import LARGEST_BODY_BYTES
from tests.support.town import wants


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/v1/participants", "/v1/markets", "/v1/auctions", "/v1/audit", "/v1/ledger"])
def test_pages_cover_a_list_once(town, path):
    for n in range(5):
        town.person(f"home-{n}")
        town.clear(town.auction(town.market()))
    whole, walked, after = town.operator.get(path)["items"], [], {}
    while after is not None:
        page = town.operator.get(path, limit=2, **after)
        walked += page["items"]
        after = {"cursor": page["next_cursor"]} if page["next_cursor"] else None
    assert walked == whole and len(whole) >= 5
    assert "cursor" in town.operator.refused(422, "GET", f"{path}?cursor=WzEsMiwzXQ==")
    assert "limit" in town.operator.refused(422, "GET", f"{path}?limit=1001")


def test_a_request_without_a_key_is_told_how_to_send_one(town):
    answer = town.http.get("/v1/markets")
    assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
    assert "Authorization: Bearer" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("status", "content", "explanation"),
    [
        (400, '{"name": "a", "name": "b"}', "name: is given twice"),
        (400, '{"name": ', "line 1, column 10"),
        (400, b'{"name": "\xe9"}', "not UTF-8"),
        (400, "[" * 100_000, "nested"),
        (413, " " * (LARGEST_BODY_BYTES + 1), "larger than 16 MiB"),
        (413, [b" " * 2**20] * 17, "larger than 16 MiB"),
        (422, '{"name": "\\ud800", "role": "prosumer"}', "name:"),
        (422, '{"\\ud800": 1}', ""),
        (422, "", "body: is required"),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_a_body_that_cannot_be_read_is_explained(town, status, content, explanation):
    assert explanation in town.operator.refused(status, "POST", "/v1/participants", content=content)


def test_a_form_is_told_to_be_json(town):
    assert "application/json" in town.operator.refused(415, "POST", "/v1/participants", data={"name": "a"})


def test_the_api_page_loads_nothing_from_elsewhere(town):
    links = re.findall(r'(?:src|href)="([^"]+)"', town.http.get("/docs").text)
    assert links and all(link.startswith("/") and town.http.get(link).is_success for link in links)


@pytest.mark.slow
def test_the_openapi_document_is_whole_and_its_examples_work(town):
    document = town.http.get("/openapi.json").json()
    named = set(re.findall(r'#/components/schemas/([^"]+)"', json.dumps(document)))
    assert {"HubBid", "HubConfig", "Storage", "ProblemDocument"} <= named <= set(document["components"]["schemas"])

    def examples(path, method):
        return document["paths"][path][method]["requestBody"]["content"]["application/json"]["examples"]

    roles = {one["name"]: one["roles"] for one in town.operator.get("/v1/mechanisms")["items"]}
    for name, example in examples("/v1/markets", "post").items():
        market = town.market(**example["value"])
        bidder = town.person(f"a bidder in {name}", market, role=roles[name][0])
        bid = examples("/v1/auctions/{auction_id}/bid", "put")[name]["value"]
        assert bidder.bid(town.auction(market, delivery_date="2025-01-15"), bid)["version"] == 1


def test_metrics_count_bids_queue_age_and_clearings(town, clock):
    market = town.market()
    auction = town.auction(market)
    town.person("home", market).bid(auction, wants(1))
    town.operator.post(f"{auction}/close")
    clock.advance(seconds=7)
    assert {"hubmarket_bids_total 1.0", "hubmarket_queue_age_seconds 7.0"} <= set(metrics(town))
    town.work()
    assert {"hubmarket_clearing_seconds_count 1.0", 'hubmarket_auctions{state="published"} 1.0'} <= set(metrics(town))


def test_metrics_show_a_waiting_job(town, clock):
    auction = town.auction(town.market())
    town.clear(auction)
    town.operator.post(f"{auction}/comparison")
    clock.advance(seconds=9)
    assert {"hubmarket_job_queue_age_seconds 9.0", "hubmarket_job_failures_total 0.0"} <= set(metrics(town))


def metrics(town):
    return town.http.get("/metrics").text.splitlines()
