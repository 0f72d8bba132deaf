"""Feeds and meter readings: preview, settle what is ambiguous, confirm."""

import html
import json
import re
import zlib
from base64 import b64encode
from decimal import Decimal

import pytest

from tests.support.console import page_of, text_of
from tests.support.town import wants

PRICE = "devices.grid.import_price"
PRICES = b"time,price EUR/MWh\n2025-01-15T06:00+01:00,100\n2025-01-15T07:00+01:00,200\n"
AMBIGUOUS = b"time,price EUR/MWh\n02/01/2025 06:00,100\n02/01/2025 07:00,200\n"
READINGS = b"time,kWh\n2025-01-15T06:00+01:00,3\n2025-01-15T07:00+01:00,1.5\n"


@pytest.fixture
def market(town):
    return town.market()


def carried(answer):
    """What the page's form sends along by itself, and its button to confirm."""
    found = re.findall(r'name="(kept_file|confirm)" value="([^"]*)"', answer.text)
    return {name: html.unescape(value) for name, value in found}


def charted(answer):
    charts = re.findall(r'<script type="application/json">(.*?)</script>', answer.text)
    return [json.loads(chart)["traces"][0]["y"] for chart in charts]


def test_prices_are_previewed_and_then_stored_without_the_file(town, market, sign_in):
    auction, operator, page = town.auction(market), sign_in(), f"{page_of(market)}/feeds"
    typed = {"name": "spot", "field": PRICE, "offset": "0,12"}
    preview = operator.post(page, typed, files={"file": PRICES})
    assert "New slots 2" in text_of(preview) and "Auctions that change 1" in text_of(preview)
    assert charted(preview) == [[0.1, 0.2]]
    assert town.operator.get(f"{market}/feeds")["items"] == []

    changed = operator.post(page, {**typed, **carried(preview), "offset": "0.5"})
    assert "here is a new preview" in text_of(changed)
    assert town.operator.get(f"{market}/feeds")["items"] == []

    assert "Grid, import price, plus 0.12" in text_of(operator.post(page, typed | carried(preview)))
    assert town.operator.get(auction)["config"]["devices"][0]["import_price"] == [0.22, 0.32]


def test_an_ambiguous_file_is_kept_while_its_option_is_asked_for(market, sign_in):
    operator, page, typed = sign_in(), f"{page_of(market)}/feeds", {"name": "spot", "quantity": "price"}
    refused = operator.post(page, typed, 422, files={"file": AMBIGUOUS})
    assert refused.text.index('id="field-date_order-error"') < refused.text.index("<details")
    assert "From Thu 2 Jan 2025" in text_of(operator.post(page, typed | carried(refused) | {"date_order": "dmy"}))
    assert "field-year-error" in operator.post(page, typed | carried(refused) | {"year": "2025.5"}, 422).text
    replaced = operator.post(page, typed | carried(refused) | {"step_minutes": "60"}, files={"file": PRICES})
    assert "From Wed 15 Jan 2025" in text_of(replaced)


@pytest.mark.slow
def test_a_kept_file_has_limits(market, sign_in, monkeypatch):
    operator, page, typed = sign_in(), f"{page_of(market)}/feeds", {"name": "spot", "quantity": "price"}
    assert "Choose a file" in text_of(operator.post(page, typed, 422))
    for kept in ("not a file", "ü", b64encode(zlib.compress(bytes(17 * 2**20))).decode()):
        assert "choose it again" in text_of(operator.post(page, typed | {"kept_file": kept}, 422))
    monkeypatch.setattr("api.console.uploads.LONGEST_KEPT", 10)
    preview = operator.post(page, typed, files={"file": PRICES})
    assert "too large to be kept" in text_of(preview)
    assert "is stored" in text_of(operator.post(page, typed | carried(preview), files={"file": PRICES}))


def test_a_long_file_is_charted_by_day_and_for_its_last_week(market, sign_in):
    rows = (f"2025-01-{day + 1:02}T{hour:02}:00+01:00,{day}" for day in range(10) for hour in range(24))
    typed, content = {"name": "air", "quantity": "temperature"}, "\n".join(["time,°C", *rows]).encode()
    week, days = charted(sign_in().post(f"{page_of(market)}/feeds", typed, files={"file": content}))
    assert week == [day for day in range(3, 10) for _ in range(24)] and days == list(range(10))


def test_a_feed_is_bound_unbound_and_removed(town, market, sign_in):
    town.operator.send("POST", f"{market}/feeds", params={"name": "spot", "quantity": "price"}, files={"file": PRICES})
    town.auction(market, delivery_date="2025-01-16")
    operator, page, typed = sign_in(), f"{page_of(market)}/feeds", {"bind.feed": "spot", "bind.field": PRICE}
    assert "field-bind.scale-error" in operator.post(f"{page}/bind", typed | {"bind.scale": "much"}, 422).text
    assert "times 1.19" in text_of(operator.post(f"{page}/bind", typed | {"bind.scale": "1.19"}))
    assert "has no values for 2025-01-16" in text_of(operator.get("/"))
    assert "remove that binding first" in text_of(operator.post(f"{page}/remove", {"feed": "spot"}, 422))
    operator.post(f"{page}/unbind", {"bound_field": PRICE})
    assert "There is no feed yet" in text_of(operator.post(f"{page}/remove", {"feed": "spot"}))


@pytest.mark.slow
def test_readings_post_what_their_preview_said(town, market, sign_in):
    ann, auction, operator = town.person("ann", market), town.auction(market), sign_in()
    town.person("stranger")
    ann.bid(auction, wants(2))
    town.clear(auction)
    page, typed = f"{page_of(market)}/meters", {"member": "ann", "stamps": "start"}
    assert "What would stay unsettled" in text_of(operator.post(page, typed, files={"file": READINGS}))
    operator.post(f"{page}/prices", {"prices.electricity.more": "0,40", "prices.electricity.less": "0.1 " * 24})

    for name in ("nobody", "stranger"):
        refused = operator.post(page, {"member": name}, 422, files={"file": READINGS})
        assert "field-member-error" in refused.text
    preview = operator.post(page, typed | carried(refused))
    assert "ann would pay 0.35 EUR" in text_of(preview) and charted(preview) == [[3, 1.5]]
    assert len(ann.get("/v1/ledger")["items"]) == 1

    assert "0.35 EUR is posted" in text_of(operator.post(page, typed | carried(preview)))
    assert "were stored already. Nothing is posted" in text_of(operator.post(page, typed | carried(preview)))
    assert sum(Decimal(entry["amount"]) for entry in ann.get("/v1/ledger")["items"]) == Decimal("1.35")


def test_a_wrong_imbalance_price_is_shown_beside_its_field(market, sign_in):
    operator, page = sign_in(), f"{page_of(market)}/meters/prices"
    for less in ("", "cheap", "0.1 0.2"):
        refused = operator.post(page, {"prices.heat.more": "0.3", "prices.heat.less": less}, 422)
        assert "field-prices.heat.less-error" in refused.text and 'value="0.3"' in refused.text


@pytest.mark.slow
def test_members_are_added_capped_and_removed(town, market, sign_in):
    ann, operator, page = town.person("ann"), sign_in(), f"{page_of(market)}/members"
    town.person("plant", market, role="producer")
    assert "no participant named 'anne'" in text_of(operator.post(page, {"name": "anne"}, 422))
    assert "ann is a member" in text_of(operator.post(page, {"name": "ann"}))
    assert "plant" not in text_of(operator.get(page, search="NN"))
    cap, field = f"{page}/{ann.id}/cap", f"max_kw.{ann.id}"
    assert 'id="cap-error"' in operator.post(cap, {field: "-1"}, 422).text
    for typed, stored in (("7,5", 7.5), ("", None)):
        operator.post(cap, {field: typed})
        assert town.operator.get(f"{market}/members")["items"][0]["max_kw"] == stored
    for tab in ("members", "feeds", "meters"):
        sign_in("ann").get(f"{page_of(market)}/{tab}", 403)
    operator.post(f"{page}/{ann.id}/remove")
    assert [one["name"] for one in town.operator.get(f"{market}/members")["items"]] == ["plant"]


TARIFFS = "start,Low (ct/kWh),<b>Grid</b> (ct/kWh),Other (ct/kWh)\n{0}T00:00Z,10,2,7\n{0}T01:00Z,20,2,7"


def test_columns_are_picked_from_a_list_and_remembered_for_a_like_file(market, sign_in):
    operator, page, typed = sign_in(), f"{page_of(market)}/feeds", {"name": "spot", "quantity": "price"}
    asked = operator.post(page, typed, 422, files={"file": TARIFFS.format("2025-01-15").encode()})
    assert "<b>Grid</b> (ct/kWh) Begins with 2, 2" in text_of(asked) and "<b>" not in asked.text
    assert "The file's first rows" in text_of(asked) and asked.text.count('class="sketch"') == 3
    preview = operator.post(page, typed | carried(asked) | {"pick#1": "column=#2", "pick#2": "column=#3"})
    assert charted(preview) == [[0.12, 0.22]]
    assert "is stored" in text_of(operator.post(page, typed | carried(preview) | {"column": "#2 + #3"}))

    next_day = TARIFFS.format("2025-01-16")
    again = operator.post(page, typed, files={"file": next_day.encode()})
    assert "with the same choices" in text_of(again) and charted(again) == [[0.12, 0.22]]
    operator.post(page, typed, 422, files={"file": next_day.replace("Low", "High").encode()})
    operator.post(page, typed | {"name": "other"}, 422, files={"file": next_day.encode()})


def test_the_api_gives_choices_as_data_and_adds_up_repeated_columns(town, market):
    def send(*columns):
        params = {"name": "spot", "quantity": "price", "column": list(columns)}
        files = {"file": TARIFFS.format("2025-01-15").encode()}
        return town.operator.send("POST", f"{market}/feeds", params=params, files=files).json()

    question = send()["question"]
    first = question["choices"][0]
    assert (first["option"], first["value"], first["samples"]) == (
        "column",
        "#2",
        [10, 20],
    )
    assert question["first_rows"][1] == ["2025-01-15T00:00Z", "10", "2", "7"]
    assert send("Low", "Other")["report"]["column"] == "Low (ct/kWh) + Other (ct/kWh)"
    assert "question" not in town.operator.send("POST", f"{market}/feeds").json()
