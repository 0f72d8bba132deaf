"""The ledger, statements and the audit log."""

import csv
import html
import io
import re
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from api.console import audit_wording
from tests.support.console import text_of
from tests.support.town import GRID, id_of, wants


@pytest.fixture
def billed(town):
    """Ann pays 12.00 and 24.00 for two days, and Bob 18.00 for the first."""
    market = town.market()
    ann, bob = town.person("ann & co", market), town.person("bob", market)
    first, second = (town.auction(market, delivery_date=day) for day in ("2025-01-15", "2025-02-01"))
    for person, auction, kw in ((ann, first, 2), (bob, first, 3), (ann, second, 4)):
        person.bid(auction, wants(kw, slots=24))
    town.clear(first)
    town.clear(second)
    return first


def amounts(answer):
    return re.findall(r"-?[\d.]+(?= EUR)", text_of(answer))


@pytest.mark.slow
def test_the_ledger_is_filtered_and_keeps_each_to_its_own(town, billed, sign_in):
    operator, bob = sign_in(), sign_in("bob")
    assert amounts(operator.get("/ledger", participant="ann & co")) == ["24.00", "12.00"]
    assert amounts(operator.get("/ledger", participant="ann & co", to="2025-01-15")) == ["12.00"]
    assert amounts(operator.get("/ledger", participant="ann & co", **{"from": "2025-02-01"})) == ["24.00"]
    assert sorted(amounts(operator.get("/ledger", auction=id_of(billed)))) == ["-30.00", "0.00", "12.00", "18.00"]
    assert amounts(operator.get("/ledger", kind="imbalance")) == []
    assert amounts(operator.get("/ledger", market=id_of(town.market(name="Other")))) == []
    for field in ("participant", "from", "kind", "market"):
        assert f"field-{field}-error" in operator.get("/ledger", 422, **{field: "nothing"}).text
    assert amounts(bob.get("/ledger")) == ["18.00"]
    for name in ("ann & co", "nobody"):
        for path in ("/ledger", "/statements", "/statements/file.csv"):
            bob.get(path, 403, participant=name)


def test_a_filter_finds_the_same_among_few_postings_and_many(billed, sign_in, monkeypatch):
    operator = sign_in()
    for few in (0, 1, 2):
        monkeypatch.setattr("app.billing.ledger.FEW_POSTINGS", few)
        assert len(amounts(operator.get("/ledger", kind="clearing"))) == 7
        assert amounts(operator.get("/ledger", **{"from": "2025-01-16"})) == ["0.00", "-24.00", "24.00"]


@pytest.mark.slow
def test_a_statement_is_the_same_on_the_page_and_in_each_file(billed, sign_in):
    ann, operator = sign_in("ann & co"), sign_in()
    page = ann.get("/statements")
    assert "Billed 12.00 EUR" in text_of(page) and "48.00 kWh" in text_of(page)
    links = [html.unescape(link) for link in re.findall(r'href="(/statements[/?][^"]+)"', page.text)]
    printable, table, workbook, december, february = (ann.get(link) for link in links)
    assert "12.00" in text_of(printable)
    assert next(csv.DictReader(io.StringIO(table.content.decode("utf-8-sig"))))["total"] == "12.00"
    assert (
        CalamineWorkbook.from_filelike(io.BytesIO(workbook.content)).get_sheet_by_name("Total").to_python()[1][-1] == 12
    )
    assert "Nothing was posted" in text_of(december) and "Billed 24.00 EUR" in text_of(february)

    assert amounts(operator.get("/statements")) == []
    assert "Billed 36.00 EUR" in text_of(operator.get("/statements", participant="ann & co", to="2025-02-01"))
    assert "field-to-error" in operator.get("/statements", 422, participant="bob", to="2027-01-01").text


def test_the_audit_log_reads_as_sentences(town, billed, sign_in, monkeypatch):
    town.market(name="<i>{Day}", config={"devices": [{**GRID, "import_price": [0.1, 0.3] * 12}]})
    operator = sign_in()
    shown = text_of(operator.get("/audit"))
    assert "operator Added ann & co as a member Hub Market" in shown and "<i>{Day} Market" in shown
    assert "grid, import price 24 values from 0.1 to 0.3" in shown and '{"' not in shown
    one = text_of(operator.get("/audit", subject=id_of(billed)))
    assert re.search("The platform Published the result.*Closed the gate.*Opened the auction", one)
    assert "Added" not in one
    monkeypatch.setattr(audit_wording, "MOST_DETAILS", 3)
    assert "more values" in text_of(operator.get("/audit"))
    sign_in("bob").get("/audit", 403)


def test_every_recorded_action_has_a_sentence():
    source = "".join(path.read_text() for path in (Path(__file__).parents[3] / "app").rglob("*.py"))
    actions = set(re.findall(r'audit\.record\(\s*tx, \w+, "([\w.]+)"', source))
    assert len(actions) > 20 and actions <= audit_wording._SENTENCES.keys()
