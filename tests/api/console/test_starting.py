"""From an empty platform to a running market, with no made-up value billed on the way."""

import pytest

from app.markets.samples import sample_config
from tests.support.console import page_of, text_of
from tests.support.controls import Controls, submit
from tests.support.invoices import ISSUER, MEMBERS, Invoiced, quick_pdfs
from tests.support.street import JANUARY, Street, day_file, money

TYPED = {"name": "Street", "timezone": "Europe/Berlin", "slot_minutes": "60"}
TARIFF = {"tariff.import_price": "0,30", "tariff.export_price": "0.10"}


@pytest.fixture
def engine():
    return "sqlite"


def start(operator, typed, status=200, kind="cooperative"):
    return submit(operator, operator.get("/start", kind=kind), "/start", TYPED | typed, status)


def markets(town):
    return town.operator.get("/v1/markets")["items"]


@pytest.mark.slow
def test_the_checklist_leads_from_the_tariff_to_the_invitations(town, sign_in, monkeypatch):
    quick_pdfs(monkeypatch)
    operator = sign_in()
    assert all(f"A {kind}" in text_of(operator.get("/")) for kind in ("cooperative", "campus", "feeder", "study"))
    assert start(operator, TARIFF).url.path.endswith("/member-list")
    street = Street(town, None, None, path=f"/v1/markets/{markets(town)[0]['id']}")
    steps = {
        "list the members": lambda: street.list(MEMBERS),
        "upload a meter file": lambda: street.read(day_file(A=2, B=1, C=-1)),
        "name the issuer": lambda: operator.post("/issuer", ISSUER),
        "issue the first invoices": lambda: town.operator.post("/v1/invoice-runs", JANUARY),
        "invite the members": lambda: operator.post(f"/participants/{street.ids['ann']}/invitation"),
    }
    for title, step in steps.items():
        assert f"Next: {title}" in text_of(operator.get("/"))
        step()
    assert "Get Street running" not in text_of(operator.get("/"))
    assert street.balances().items() >= money(external="-14.40").items()


def test_a_campus_is_planned_every_day_and_a_key_cannot_be(town, sign_in):
    operator = sign_in()
    assert Controls(start(operator, TARIFF | {"rule": "pro_rata"}, 422, "campus").text).invalid == ["plans"]
    start(operator, TARIFF, kind="campus")
    assert markets(town)[0]["schedule"]["gate_time"] == "16:00"


def test_a_tariff_has_no_default(town, sign_in):
    assert "tariff.import_price" in Controls(start(sign_in(), {}, 422).text).invalid
    assert not markets(town)


@pytest.mark.parametrize(("charged", "paid", "doubt"), [("30", "8", "write 0.30"), ("0.08", "0.3", "swapped")])
def test_an_odd_tariff_is_questioned(town, sign_in, charged, paid, doubt):
    operator = sign_in()
    page = start(operator, {"tariff.import_price": charged, "tariff.export_price": paid})
    assert doubt in text_of(page) and not markets(town)
    submit(operator, page, "/start", Controls(page.text).unticked)
    assert markets(town)


def test_sample_values_are_named_until_they_are_replaced(town, sign_in):
    operator = sign_in()
    page = operator.get("/markets/new", mechanism="community")
    added = {"edit": "add config.connections", "config.connections#kind": "grid"}
    assert "made-up sample values" in text_of(submit(operator, page, "/markets/new", added))
    refused = submit(operator, page, "/markets/new", TYPED)
    assert "would be billed" in text_of(refused) and not markets(town)


def test_a_market_that_kept_a_sample_price_says_so_before_invoices(town, sign_in):
    street = Invoiced(town, "pooled", config=sample_config("community", 60))
    assert any("made-up sample values" in one for one in street.preview()["warnings"])
    assert any("made-up sample values" in one for one in street.terms("pooled")["warnings"])
    assert "Next: set the tariff" in text_of(sign_in().get("/"))


def test_a_name_that_differs_only_in_case_is_refused(town, sign_in):
    town.person("Anna")
    refused = sign_in().post("/participants", {"name": "anna", "role": "prosumer"}, 422)
    assert "nearly the participant 'Anna'" in text_of(refused)
    assert len(town.operator.get("/v1/participants")["items"]) == 2


def test_nobody_is_active_before_accepting_an_invitation(town, sign_in):
    street = Street(town)
    page = f"/participants/{street.ids['ann']}"
    assert "Not invited" in text_of(sign_in().get(page))
    sign_in().post(f"{page}/invitation")
    assert "ann Prosumer Invited" in text_of(sign_in().get("/participants"))
    town.clock.advance(days=8)
    assert "Invitation lapsed" in text_of(sign_in().get(page))
    assert "Active" in text_of(sign_in("ann").get("/account"))


def test_the_empty_member_list_that_the_page_offers_has_known_columns(town, sign_in):
    street = Street(town, members=None)
    operator = sign_in()
    assert "/static/member-list.csv" in operator.get(f"{page_of(street.path)}/member-list").text
    heading = operator.get("/static/member-list.csv").text.strip()
    assert street.list(f"{heading}\nann{',' * heading.count(',')}")["warnings"] == []
