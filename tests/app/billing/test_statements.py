import csv
import io
import zipfile
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from app.core.downloads import Download, Sheet, to_csv, to_xlsx
from tests.support.meters import DAY, published, set_prices, upload
from tests.support.town import TWO_HOURS, id_of, wants

NAME, MARKET = '=Zoë "<script>"', "@SUM(A1);=1+1"


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


@pytest.fixture
def billed(town):
    market, yen = town.market(name=MARKET), town.market(currency="JPY")
    home, other = town.person(NAME, market, yen), town.person("other", market)
    set_prices(town, market)
    auction = published(town, market, {home: wants(2), other: wants(1)})
    published(town, market, {home: wants(2)}, horizon=TWO_HOURS | {"start": "2025-01-16T00:00:00+01:00"})
    published(town, yen, {home: wants(8)})
    upload(town, market, home, 3, 2)
    upload(town, market, home, 0.5, 2)
    return market, auction, home, other


@pytest.mark.slow
def test_every_form_of_a_statement_equals_the_ledger(town, billed):
    market, _, home, other = billed
    path = f"/v1/participants/{home.id}/statement"
    statement = home.get(path, **DAY)
    totals = [(one["currency"], one["clearing"], one["imbalance"], one["total"]) for one in statement["currencies"]]
    assert totals == [("EUR", "1.00", "-0.15", "0.85"), ("JPY", "4", "0", "4")]
    ledger = {one["id"]: one["amount"] for one in home.get("/v1/ledger")["items"] if one["delivery_date"] == DAY["to"]}
    assert {line["entry_id"]: line["amount"] for one in statement["currencies"] for line in one["lines"]} == ledger
    assert [(one["market_name"], one["slots"]) for one in statement["unsettled"]] == [("Hub", 2)]
    assert len(home.get(path, **DAY, market_id=id_of(market))["currencies"]) == 1

    page, table, book = (home.send("GET", f"{path}/file", params=DAY | {"format": f}) for f in ("html", "csv", "xlsx"))
    assert "0.85 EUR" in page.text and "&lt;script&gt;" in page.text and "<script" not in page.text
    rows = rows_of(table.content)
    assert {int(row["entry_id"]): row["amount"] for row in rows if row["record"] == "ledger"} == ledger
    assert rows[0]["participant"] == f"'{NAME}" and "-0.55" in ledger.values()
    entries = CalamineWorkbook.from_filelike(io.BytesIO(book.content)).get_sheet_by_name("Ledger").to_python()[1:]
    assert {row[5]: row[3] for row in entries} == {key: float(amount) for key, amount in ledger.items()}
    assert entries[0][1] == MARKET

    for refused in (path, f"{path}/file"):
        other.refused(403, "GET", refused, params=DAY)
    town.operator.call("DELETE", f"{market}/members/{home.id}")
    assert home.get(path, **DAY) == town.operator.get(path, **DAY) == statement


def test_a_result_exports_what_the_caller_may_see(town, billed):
    _, auction, _, other = billed
    own, whole = (rows_of(user.send("GET", f"{auction}/result.csv").content) for user in (other, town.operator))
    assert [(row["participant"], row["payment"]) for row in own if row["payment"]] == [("other", "0.50")]
    assert [float(row["energy_kwh"]) for row in own if row["record"] == "award"] == [1, 1]
    assert {row["participant"] for row in whole} == {"", "other", f"'{NAME}"}
    town.person("stranger").refused(403, "GET", f"{auction}/result.csv")


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", " =1", "\uff1d1", "{=1}", "<r><t>&</r>", "http://a.test"])
def test_text_stays_text_in_a_workbook(text):
    content = to_xlsx([Sheet("Sheet", ["a", "b", "c"], [[text, Decimal("-1.50"), Decimal("12345678901234567.89")]])])
    row = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[1]
    assert row == [text, -1.5, "12345678901234567.89"]
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet and b"hyperlink" not in sheet


def test_text_stays_text_in_csv_and_headers():
    cells = ["=1", " +1", "-1", "a;@b", "a-b", Decimal("-1.50"), -1e-7, None]
    assert to_csv([], [cells]).decode().split("\r\n")[1] == "'=1,' +1,'-1,a;'@b,a-b,-1.50,-0.0000001,"
    header = Download('../Zoë"\r\n;.csv', "text/csv", b"").headers["Content-Disposition"]
    assert header == "attachment; filename=\"_Zo_____.csv\"; filename*=UTF-8''_Zo%C3%AB____.csv"
