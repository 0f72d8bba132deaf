import csv
import io
from decimal import Decimal
from importlib.resources import files

import pytest
from lxml import etree

from tests.support.invoices import CREDITOR_ID, FEBRUARY, IBANS, ISSUER
from tests.support.street import JANUARY, day_file
from tests.support.world import contents

OPEN = {"ann": "11.52", "bob": "5.76", "cem": "-14.40"}


def send(street, content, **options):
    content = content.encode() if isinstance(content, str) else content
    return street.operator.send("POST", "/v1/bank-files", params=options, files={"file": content})


def states(street, content, **options):
    answer = send(street, content, **options)
    assert answer.status_code == 200, answer.text
    return [line["state"] for line in answer.json()["lines"]]


def table(*rows):
    return "\n".join(["date,amount,name,purpose", *(f"2025-01-20,{row}" for row in rows)])


def camt(*entries):
    def detail(amount, text):
        return f'<TxDtls><Amt Ccy="EUR">{amount}</Amt><RmtInf><Ustrd>{text}</Ustrd></RmtInf></TxDtls>'

    body = "".join(
        f'<Ntry><Amt Ccy="EUR">{sum(Decimal(amount) for amount, _ in details)}</Amt><CdtDbtInd>{side}</CdtDbtInd>'
        f"<Sts><Cd>{status}</Cd></Sts><BookgDt><Dt>2025-01-20</Dt></BookgDt>"
        f"<NtryDtls>{''.join(detail(*one) for one in details)}</NtryDtls></Ntry>"
        for side, status, *details in entries
    )
    space = "urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"
    return f'<Document xmlns="{space}"><BkToCstmrStmt><Stmt>{body}</Stmt></BkToCstmrStmt></Document>'


def test_part_payments_and_an_overpayment_that_the_next_invoice_takes(street, town):
    invoice = street.run()["ann"]
    assert street.owed() == OPEN
    part = street.pay("5", invoice_id=invoice["id"])
    assert street.pay("5.00", invoice_id=invoice["id"]) == part
    assert street.detail(invoice)["open"] == "6.52"
    street.pay("10.00", participant_id=street.ids["ann"])
    assert street.detail(invoice)["state"] == "paid" and street.owed()["ann"] == "-3.48"
    town.clock.advance(days=50)
    street.read(day_file("2025-02-03", A=1, B=0, C=-1))
    assert street.run(FEBRUARY)["ann"]["open"] == "2.28"
    listed = street.operator.get("/v1/balances")["items"]
    assert [(one["participant"], one["since"]) for one in listed] == [
        ("bob", "2025-01-10"),
        ("cem", "2025-01-10"),
        ("ann", "2025-03-01"),
    ]
    assert street.balances()["ann"] == Decimal("2.28") and street.verified()


def test_a_payment_is_reversed_once_and_can_be_recorded_again(street):
    invoice = street.run()["ann"]
    wrong = street.pay("11.52", invoice_id=invoice["id"])
    for _ in range(2):
        street.operator.post(f"/v1/payments/{wrong['id']}/reverse", {"reason": "not yet"})
    assert street.owed() == OPEN
    street.pay("11.52", invoice_id=invoice["id"])
    assert "ann" not in street.owed() and street.verified()


def test_a_member_sees_only_its_own(street):
    invoices = street.run()
    street.pay("1.00", invoice_id=invoices["ann"]["id"])
    bob = street.user("bob")
    for path in ("/v1/invoices", "/v1/balances"):
        assert [one["participant"] for one in bob.get(path)["items"]] == ["bob"]
    for path in ("/v1/invoices", "/v1/payments"):
        assert bob.get(path, participant_id=street.ids["ann"])["items"] == []
    assert "participant:ann" not in bob.send("GET", "/v1/ledger/file", params=JANUARY).text


STATEMENTS = {
    "plain": table(
        "11.52,Ann,INV-2025-00001", "5.76,Bob,inv 2025 00002 thanks", "-14.40,Cem,INV-2025-00003", "-30,Shop,paper"
    ),
    "by account, in German": (
        "Konto;Girokonto\n\nBuchungstag;Valuta;Verwendungszweck;IBAN Gegenkonto;Betrag (EUR)\n"
        f"20.01.2025;21.01.2025;Strom;{IBANS['ann']};11,52\n20.01.2025;;Rechnung INV-2025-000 02 20.01.;;5,76\n"
        f"20.01.2025;;Gutschrift;{IBANS['cem']};-14,40\n20.01.2025;;Papier;;-1.030,00\nKontostand;;;;99,00"
    ).encode("cp1252"),
    "with a column for the sign": (
        '"Datum","Af Bij","Bedrag (EUR)","Mededelingen"\n"20250120","Bij","11,52","2025-00001"\n'
        '"20250120","Bij","5,76","INV202500002"\n"20250120","Af","14,40","INV-2025-00003"\n"20250120","Af","30,00","x"'
    ),
    "credit and debit apart": (
        "Date,Description,Paid in,Paid out\n20 Jan 2025,INV-2025-00001,€11.52,\n20 Jan 2025,INV-2025-00002,5.76,\n"
        "20 Jan 2025,INV-2025-00003,,14.40\n20 Jan 2025,paper,,30.00"
    ),
    "camt.053": camt(
        ("CRDT", "BOOK", ("11.52", "INV-2025-00001"), ("5.76", "INV-2025-00002")),
        ("DBIT", "BOOK", ("14.40", "INV-2025-00003")),
        ("DBIT", "BOOK", ("30.00", "paper")),
        ("CRDT", "PDNG", ("11.52", "INV-2025-00001")),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("layout", STATEMENTS)
def test_a_banks_file_is_matched_once_in_any_layout(street, db, layout):
    street.run()
    before = contents(db)
    assert states(street, STATEMENTS[layout], preview=True) == ["matched"] * 3 + ["unmatched"]
    assert contents(db) == before
    states(street, STATEMENTS[layout])
    assert street.owed() == {}
    after = contents(db)
    for again in (layout, "plain", "camt.053"):
        assert states(street, STATEMENTS[again]) == ["known"] * 3 + ["unmatched"]
    assert contents(db) == after and street.verified()


def test_two_equal_lines_are_two_payments_and_one_by_hand_is_not_doubled(street):
    invoices = street.run()
    street.pay("5.76", day="2025-01-18", invoice_id=invoices["bob"]["id"])
    assert states(street, table("5,Ann,INV-2025-00001", "5.76,Bob,INV-2025-00002")) == ["matched", "known"]
    assert states(street, table("5,Ann,INV-2025-00001", "5,Ann,INV-2025-00001")) == ["known", "matched"]
    assert street.owed() == {"ann": "1.52", "cem": "-14.40"}


def test_what_is_doubtful_is_left_for_the_treasurer(street):
    street.run()
    doubtful = table(
        f"5.76,{IBANS['bob']},INV-2025-00001",
        f"-80,{IBANS['ann']},expenses",
        "9,Ann,INV-2025-00099",
        "9,x,INV-2025-00001 INV-2025-00002",
    )
    assert states(street, doubtful) == ["unmatched"] * 4
    assert states(street, "date,amount,currency,text\n2025-01-20,11.52,CHF,INV-2025-00001") == ["unmatched"]
    line = send(street, doubtful).json()["lines"][0]
    street.pay(line["amount"], day=line["day"], participant_id=street.ids["bob"], bank_line_id=line["id"])
    assert states(street, doubtful)[0] == "known"


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("date,text\n2025-01-20,x", "no column is headed amount"),
        ("date,amount\n2025-01-20,1O", "line 2, amount"),
        ("date,amount\n01/02/2025,1", "set date_order"),
        (":20:X\n:60F:C250120EUR1,00", "MT940"),
        ("<Document/>", "no bank statement"),
        (camt(("BOTH", "BOOK", ("1", "x"))), "without CRDT or DBIT"),
    ],
)
def test_a_file_that_is_unclear_is_refused(street, content, cause):
    answer = send(street, content)
    assert answer.status_code == 422 and cause in answer.json()["detail"]


def bank_file(street, kind, **params):
    path = f"/v1/invoice-runs/{street.receipt['id']}/file"
    answer = street.operator.send("GET", path, params={"format": kind, **params})
    assert answer.status_code == 200, answer.text
    xml = etree.fromstring(answer.content)
    schema = etree.QName(xml).namespace.rpartition(":")[2]
    etree.XMLSchema(file=str(files("sepaxml") / f"schemas/{schema}.xsd")).assertValid(xml)
    return xml


def orders_in(xml):
    return {
        one.findtext(".//{*}EndToEndId")[-1]: one.findtext(".//{*}InstdAmt")
        for one in xml.iter("{*}DrctDbtTxInf", "{*}CdtTrfTxInf")
    }


@pytest.mark.slow
def test_sepa_files_hold_what_is_open_and_come_back_as_one_line(street):
    street.operator.call("PUT", "/v1/issuer", ISSUER | {"creditor_id": CREDITOR_ID})
    for name in ("ann", "bob"):
        street.contact(name, billing_name=f"Ž <{name}>", debit_mandate=f"M-{name}", debit_mandate_date="2024-12-01")
    street.pay("1.52", invoice_id=street.run()["ann"]["id"])
    debits = bank_file(street, "debit")
    assert orders_in(debits) == {"1": "10.00", "2": "5.76"} and debits.findtext(".//{*}ReqdColltnDt") == "2025-01-24"
    assert bank_file(street, "debit", day="2025-01-27").findtext(".//{*}MsgId") == debits.findtext(".//{*}MsgId")
    assert orders_in(bank_file(street, "transfer")) == {"3": "14.40"}

    run = f"/v1/invoice-runs/{street.receipt['id']}"
    assert "announce" in street.operator.refused(422, "GET", f"{run}/file?format=debit&day=2025-01-15")
    street.contact("cem", iban=None)
    assert street.operator.get(f"{run}/bank-orders")["items"][1]["left_out"] == ["INV-2025-00003: cem has no IBAN"]

    booked = table("15.76,Bank,SEPA collection")
    assert states(street, booked) == ["matched"] and states(street, booked) == ["known"]
    assert street.owed() == {"cem": "-14.40"}
    assert states(street, table("-5.76,Bank,returned INV-2025-00002")) == ["matched"]
    assert orders_in(bank_file(street, "debit")) == {"2": "5.76"}


def test_the_ledger_exports_with_each_entrys_invoice(street):
    street.adjust("ann", "1.00", reason="=1+1")
    street.pay("1.00", invoice_id=street.run()["ann"]["id"])
    content = street.operator.send("GET", "/v1/ledger/file", params=JANUARY).content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(content)))
    assert sum(Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0) for row in rows) == 0
    assert [
        (row["kind"], row["debit"], row["credit"], row["invoice"], row["note"])
        for row in rows
        if row["account"] == "participant:ann"
    ] == [
        ("settlement", "9.60", "", "INV-2025-00001", ""),
        ("adjustment", "1.00", "", "INV-2025-00001", "'=1+1"),
        ("vat", "2.12", "", "INV-2025-00001", ""),
        ("payment", "", "1.00", "INV-2025-00001", ""),
    ]


def ledger_rows(street, days, **options):
    content = street.operator.send("GET", "/v1/ledger/file", params=days | options).content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(content)))


def test_monthly_exports_by_posting_hold_a_late_correction_once(street, town):
    street.run()
    january = ledger_rows(street, JANUARY, by="posting")
    # Half past midnight on 1 February by the market's clock, while it is still January in UTC.
    town.clock.advance(days=21, hours=14, minutes=30)
    street.adjust("ann", "1.00")
    street.pay("2.00", invoice_id=street.run(FEBRUARY)["ann"]["id"])
    february = ledger_rows(street, FEBRUARY, by="posting")
    assert ledger_rows(street, JANUARY, by="posting") == january
    assert [(row["kind"], row["invoice"]) for row in february if row["account"] == "participant:ann"] == [
        (kind, "INV-2025-00004") for kind in ("adjustment", "vat", "payment")
    ]
    assert january + february == ledger_rows(street, {"from": "2025-01-01", "to": "2025-02-28"})
    assert "adjustment" not in {row["kind"] for row in ledger_rows(street, FEBRUARY)}
