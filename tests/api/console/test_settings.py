from datetime import date

import pytest

from solvers.horizon import day_horizon, parse
from solvers.registry import NAMES, mechanism_named
from tests.support.console import page_of, text_of
from tests.support.controls import Controls, submit, submit_vouching
from tests.support.town import GRID, wants

NEW = "/markets/new"
BASICS = {"name": "<Town>", "timezone": "Europe/Berlin"}


@pytest.fixture
def engine():
    return "sqlite"


def only_market(town):
    (market,) = town.operator.get("/v1/markets")["items"]
    return market


@pytest.mark.slow
def test_a_market_of_each_mechanism_is_created_from_its_sample(town, sign_in):
    operator = sign_in()
    cards = operator.get(NEW).text
    day = day_horizon(date(2025, 4, 15), "Europe/Berlin", 15)
    for name in NAMES:
        assert f"{NEW}?mechanism={name}" in cards
        page = operator.get(NEW, mechanism=name)
        assert "sample values" in text_of(page)
        typed = BASICS | {"slot_minutes": "15", "currency": "chf"}
        if name in ("double_auction", "demand_response"):
            page = submit(operator, page, NEW, typed)
            assert "not created yet" in text_of(page)
        created = submit_vouching(operator, page, NEW, typed)
        market, mechanism = town.operator.get(f"/v1{created.url.path}"), mechanism_named(name)
        assert (market["currency"], market["slot_minutes"], market["schedule"]["gate_time"]) == ("CHF", 15, "12:00")
        sample = mechanism.example(day, 10, 0)["config"]
        if name == "network":
            sample["power"]["losses"] = True
        assert parse(mechanism.config, market["config"], day) == parse(mechanism.config, sample, day)


def test_a_refused_market_keeps_what_was_typed(town, sign_in):
    operator = sign_in()
    typed = BASICS | {"config.devices[0].import_price": "0,1\r\n0,2", "schedule.days_ahead": "2"}
    page = submit(operator, operator.get(NEW, mechanism="hub_auction"), NEW, typed, 422)
    shown = Controls(page.text)
    assert shown.invalid == ["config.devices[0].import_price"]
    assert shown.invalid[0] not in shown.folded
    assert shown.values.items() >= typed.items()
    assert shown.buttons[0] == ("do", "")
    assert not town.operator.get("/v1/markets")["items"]


def test_a_feeder_is_imported_and_its_files_need_not_be_chosen_twice(town, sign_in):
    operator = sign_in()
    files = {"feeder_file": b"from,to,r_ohm,x_ohm\na,b,0.5,0.25\n", "feeder_loads": b"bus,load_kw\nb,7\n"}
    typed = BASICS | {"do": "feeder", "feeder.import_price": "0,2"}
    page = submit(operator, operator.get(NEW, mechanism="network"), NEW, typed, 422, files)
    assert "feeder.base_kv" in Controls(page.text).invalid
    terms = {"import_kw": 99, "base_kv": 11, "slack_bus": "a", "slack_voltage_pu": 1}
    terms |= {"min_voltage_pu": 0.9, "max_voltage_pu": 1.1}
    page = submit(operator, page, NEW, {"do": "feeder"} | {f"feeder.{key}": value for key, value in terms.items()})
    assert "2 buses and 1 lines" in text_of(page)
    submit_vouching(operator, page, NEW)
    power = only_market(town)["config"]["power"]
    assert (power["lines"], power["import_price"]) == ([{"from": "a", "to": "b", "r_ohm": 0.5, "x_ohm": 0.25}], 0.2)


def test_settings_change_the_name_the_schedule_and_the_config(town, sign_in):
    path, operator = f"{page_of(town.market())}/settings", sign_in()
    before = only_market(town)
    submit(operator, operator.get(path), path)
    assert only_market(town) == before
    page = submit(operator, operator.get(path), path, {"edit": "add config.devices", "config.devices#kind": "vent"})
    assert only_market(town) == before
    vent = {"config.devices[1].name": "cooler", "config.devices[1].carrier": "heat"}
    submit(operator, page, path, vent | {"name": "Works", "scheduled": "yes", "schedule.gate_time": "10:30"})
    market = only_market(town)
    assert (market["name"], market["schedule"]["gate_time"]) == ("Works", "10:30")
    assert market["config"]["devices"] == [GRID, {"name": "cooler", "kind": "vent", "carrier": "heat"}]
    submit(operator, operator.get(path), path, {"scheduled": "no"})
    assert only_market(town)["schedule"] is None


def test_a_failed_auction_is_mended_and_runs_again(town, sign_in):
    market = town.market()
    auction, operator = town.auction(market), sign_in()
    for name in ("ada", "bo"):
        town.person(name, market).bid(auction, wants(15))
    assert town.clear(auction)["state"] == "failed"
    path = f"{page_of(auction)}/config"
    page = operator.get(path)
    assert "Why it failed" in text_of(page)
    submit(operator, page, path, {"config.devices[0].import_kw": "40", "do": "retry"})
    assert town.settled(auction)["state"] == "published"
    assert operator.get(path).url.path == page_of(auction)
    assert "the auction is published" in text_of(submit(operator, page, path, status=422)).lower()


def test_a_field_that_is_emptied_leaves_the_auctions_config(town, sign_in):
    auction = town.auction(town.market(mechanism="exchange", config={"min_price": 0, "max_price": 1}))
    path, operator = f"{page_of(auction)}/config", sign_in()
    submit(operator, operator.get(path), path, {"config.max_price": ""})
    assert town.operator.get(auction)["config"] == {"min_price": 0}


def test_only_an_operator_has_these_forms(town, sign_in):
    market = town.market()
    town.person("ada", market)
    ada = sign_in("ada")
    for path in (NEW, f"{page_of(market)}/settings", f"{page_of(town.auction(market))}/config"):
        ada.get(path, 403)
        ada.post(path, status=403)
