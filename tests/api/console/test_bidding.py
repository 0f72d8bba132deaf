import json
from datetime import UTC, date, datetime, timedelta

import pytest

from api.console.documents import uploads
from solvers.cases import example_case
from solvers.registry import NAMES
from tests.support.console import page_of, text_of
from tests.support.controls import Controls, submit, submit_vouching
from tests.support.street import CONFIG
from tests.support.town import GRID, wants

SEND = {"do": "send"}


@pytest.fixture
def engine():
    return "sqlite"


@pytest.fixture
def hub(town, sign_in):
    """A market, an auction of two slots, and one member: through the API and in the console."""
    market = town.market()
    return market, town.auction(market), town.person("ada", market), sign_in("ada")


@pytest.mark.slow
def test_each_mechanisms_starter_can_be_previewed_and_sent(town, sign_in):
    for name in NAMES:
        config = example_case(name, date(2025, 1, 15), "Europe/Berlin", 60, 4)["config"]
        market = town.market(mechanism=name, config=config)
        role = {"community": "prosumer", "hub_auction": "prosumer", "demand_response": "hub_operator"}
        user = town.person(name, market, role=role.get(name, "producer"))
        auction, visitor = town.auction(market, delivery_date="2025-01-15"), sign_in(name)
        path = f"{page_of(auction)}/bid"
        page = visitor.get(path)
        assert "sample values" in text_of(page), name
        page = submit(visitor, page, path, dict(Controls(page.text).buttons[:1]))
        assert "not sent yet" in text_of(page)
        assert "<figure" in page.text
        user.refused(404, "GET", f"{auction}/bid")
        page = submit_vouching(visitor, page, path, SEND)
        assert user.get(f"{auction}/bid")["sha256"] in text_of(page)


def test_a_bid_is_changed_withdrawn_and_fixed_by_the_gate(town, hub):
    _, auction, ada, visitor = hub
    path = f"{page_of(auction)}/bid"
    ada.bid(auction, wants(2))
    page = submit(visitor, visitor.get(path), path, SEND | {"demands.electricity.max_kw": "2,5\r\n3"})
    assert ada.get(f"{auction}/bid")["bid"] == wants(2, max_kw=[2.5, 3])
    assert "Withdrawn" in text_of(visitor.post(f"{path}/withdraw"))
    ada.refused(404, "GET", f"{auction}/bid")
    submit(visitor, page, path, SEND)
    town.clock.advance(hours=2)
    late = submit(visitor, page, path, SEND | {"demands.electricity.value": "9"}, 422)
    assert "Bidding has closed" in text_of(late)
    assert Controls(late.text).values["demands.electricity.value"] == "1"
    assert " readonly=" in late.text
    assert " readonly=" not in page.text
    assert ("do", "send") not in Controls(visitor.get(path).text).buttons


def test_a_preview_refuses_what_sending_would(town, hub):
    market, auction, ada, visitor = hub
    path = f"{page_of(auction)}/bid"
    ada.bid(auction, wants(2))
    page = submit(visitor, visitor.get(path), path, {"demands.electricity.total_kwh": "5"}, 422)
    assert Controls(page.text).invalid == ["demands.electricity.total_kwh"]
    town.operator.call("PATCH", f"{market}/members/{ada.id}", {"max_kw": 1})
    assert "capped you at 1 kW" in text_of(submit(visitor, visitor.get(path), path, status=422))


def test_the_form_starts_from_the_last_bid_across_a_clock_change(town, hub):
    market, _, ada, visitor = hub
    ada.bid(town.auction(market, delivery_date="2025-03-29"), wants(1, slots=24, value=list(range(24))))
    page = visitor.get(f"{page_of(town.auction(market, delivery_date='2025-03-30'))}/bid")
    assert "your bid for 29 March 2025" in text_of(page)
    assert Controls(page.text).values["demands.electricity.value"].startswith("0; 1; 3; 4")


def test_a_sealed_bid_is_shown_to_no_later_login_and_no_operator(town, sign_in):
    market = town.market()
    first, second = town.auction(market), town.auction(market)
    town.person("ada", market).bid(first, wants(2, value=0.987654))
    town.clock.advance(minutes=1)
    visitor = sign_in("ada")
    assert "sealed" in text_of(visitor.get(f"{page_of(first)}/bid"))
    for path in (f"{page_of(first)}/bid", f"{page_of(second)}/bid", f"{page_of(market)}/standing-bid"):
        assert "0.987654" not in visitor.get(path).text
    sign_in().get(f"{page_of(first)}/bid", 403)


@pytest.mark.slow
def test_a_standing_bid_is_drafted_from_a_load_history(hub, monkeypatch):
    market, _, ada, visitor = hub
    path = f"{page_of(market)}/standing-bid"
    history = history_of(2)
    page = submit(visitor, visitor.get(path), path, {"do": "load"}, 422, {"load_file": history})
    assert Controls(page.text).invalid == ["load.value"]
    page = submit(visitor, page, path, {"do": "load", "load.value": "0.4"})
    assert "How the file was read" in text_of(page)
    submit(visitor, page, path, SEND)
    assert ada.get(f"{market}/standing-bid")["bid"]["demands"]["electricity"]["total_kwh"] == 48
    visitor.post(f"{path}/withdraw")
    ada.refused(404, "GET", f"{market}/standing-bid")
    monkeypatch.setattr(uploads, "LARGEST_KEPT_BYTES", len(history) - 1)
    page = submit(visitor, page, path, {"do": "load"}, files={"load_file": history})
    assert "load_file#kept" not in Controls(page.text).values


@pytest.mark.slow
def test_orders_come_from_a_table_or_a_bid_file(town, sign_in):
    market = town.market(mechanism="exchange", config={})
    auction, ada, visitor = town.auction(market), town.person("ada", market), sign_in("ada")
    path = f"{page_of(auction)}/bid"
    table = b"slot;carrier;side;kwh;price\n1;heat;buy;2,5;0,1\n"
    submit(visitor, submit(visitor, visitor.get(path), path, {"do": "table"}, files={"table_file": table}), path, SEND)
    bid = {"orders": [{"slot": 1, "carrier": "heat", "side": "buy", "kwh": 2.5, "price": 0.1}]}
    assert ada.get(f"{auction}/bid")["bid"] == bid
    for content in (b"[1]", b"\xff", b'{"orders": [7]}'):
        page = submit(visitor, visitor.get(path), path, {"do": "file"}, 422, {"bid_file": content})
        assert Controls(page.text).invalid == ["bid_file"]
        assert Controls(page.text).values["orders[0].kwh"] == "2.5"
    page = submit(visitor, page, path, {"do": "file"}, files={"bid_file": json.dumps({"orders": bid["orders"] * 2})})
    assert Controls(page.text).values["orders[1].kwh"] == "2.5"


def history_of(kw):
    hours = (datetime(2024, 12, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(24 * 30))
    return ("time,kW\n" + "".join(f"{hour:%Y-%m-%dT%H:%M}+01:00,{kw}\n" for hour in hours)).encode()


@pytest.mark.slow
def test_drafting_heat_keeps_the_bids_electricity(town, sign_in):
    market = town.market(config={"devices": [GRID, GRID | {"name": "heat", "carrier": "heat"}]})
    ada = town.person("ada", market)
    visitor = sign_in("ada")
    ada.call("PUT", f"{market}/standing-bid", wants(2, slots=24))
    path = f"{page_of(market)}/standing-bid"
    typed = {"do": "load", "load.value": "0.4", "load.carrier": "heat"}
    page = submit(visitor, visitor.get(path), path, typed, files={"load_file": history_of(3)})
    assert "on the market&#39;s clock" in page.text or "on the market\\u0027s clock" in page.text
    submit(visitor, page, path, SEND)
    demands = ada.get(f"{market}/standing-bid")["bid"]["demands"]
    assert (demands["electricity"]["total_kwh"], demands["heat"]["total_kwh"]) == (48, 72)


def test_the_notice_of_made_up_values_stays_as_long_as_they_do(town, sign_in):
    market = town.market(mechanism="community", config=CONFIG)
    town.person("ada", market)
    visitor = sign_in("ada")
    path = f"{page_of(market)}/standing-bid"
    page = submit(visitor, visitor.get(path), path, {"edit": "add devices", "devices#kind": "vent"})
    assert "made-up sample values" in text_of(page)


@pytest.mark.parametrize(("sun", "warning"), [(1, "all night"), ([0] * 12 + [800] + [0] * 11, "full sun is 1 kW")])
def test_a_sun_that_cannot_be_is_questioned(town, sun, warning):
    market = town.market(mechanism="community", config=CONFIG)
    roof = {"name": "roof", "kind": "solar", "carrier": "electricity", "area_m2": 40, "efficiency": 0.2}
    auction = town.auction(market, delivery_date="2025-01-15")
    receipt = town.person("ada", market).bid(auction, {"devices": [roof | {"irradiance_kw_per_m2": sun}]})
    assert warning in receipt["warnings"][0]
