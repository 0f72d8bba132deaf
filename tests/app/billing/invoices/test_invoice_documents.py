"""The PDF and the XML inside it."""

import io
import zipfile
from decimal import Decimal

import pypdfium2
import pytest
import zxingcpp
from lxml import etree

from tests.shared import shared_path
from tests.support.invoices import (
    CREDITOR_ID,
    FEBRUARY,
    ISSUER,
    VAT_ID,
    Invoiced,
    broken_rules,
    grand_total,
    text_in,
    valid_xml_in,
)
from tests.support.street import day_file

pytestmark = pytest.mark.parametrize("engine", ["sqlite"])
FEE = {"name": "Membership", "per": "month", "price": 2, "vat_percent": 10}


def type_code(xml):
    return xml.findtext("{*}ExchangedDocument/{*}TypeCode")


def qr_codes(pdf):
    picture = pypdfium2.PdfDocument(pdf)[0].render(scale=2).to_pil()
    return [code.text.splitlines() for code in zxingcpp.read_barcodes(picture)]


@pytest.mark.slow
def test_a_household_reads_what_to_pay_and_what_it_saved(town):
    street = Invoiced(town)
    invoices = street.run()
    pdf = street.pdf(invoices["ann"])
    said = text_in(pdf)
    for part in (
        "Please pay 11.52 EUR by 24 January 2025",
        "48 kWh avg. 0.20",
        "You saved 4.80 EUR against going alone",
    ):
        assert part in said
    (code,) = qr_codes(pdf)
    assert (
        code[0] == "BCD" and code[5:8] == ["Street Energy", ISSUER["iban"], "EUR11.52"] and code[-1] == "INV-2025-00001"
    )
    xml = valid_xml_in(pdf)
    assert (type_code(xml), grand_total(xml)) == ("380", Decimal("11.52"))
    assert broken_rules(etree.tostring(xml).replace(b">11.52<", b">11.53<", 1))

    paid_out = street.pdf(invoices["cem"])
    assert "Self-billed invoice You receive 14.40 EUR" in text_in(paid_out) and not qr_codes(paid_out)
    xml = valid_xml_in(paid_out)
    assert (type_code(xml), xml.findtext(".//{*}SellerTradeParty/{*}Name")) == ("389", "cem")

    street.contact("ann", street="Elsewhere 9")
    archive = street.operator.send("GET", f"/v1/invoice-runs/{street.receipt['id']}/file").content
    assert street.pdf(invoices["ann"]) == pdf == zipfile.ZipFile(io.BytesIO(archive)).read("INV-2025-00001.pdf")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("issuer", "member", "cem_code"),
    [
        ({}, {}, "381"),
        (
            {"creditor_id": CREDITOR_ID},
            {"vat_id": VAT_ID, "debit_mandate": "M-1", "debit_mandate_date": "1.2.2024"},
            "389",
        ),
        ({}, {"vat_id": VAT_ID, "vat_treatment": "reverse_charge"}, "389"),
        ({"vat_id": None, "tax_number": "12 345/6789", "iban": None}, {"vat_reason": "Small business"}, "389"),
    ],
    ids=["households", "businesses by debit", "reverse charge", "exempt"],
)
def test_every_kind_of_document_passes_schema_and_schematron(town, issuer, member, cem_code):
    street = Invoiced(town, issuer=issuer, members="name,metering_point\nann,MP-A\ncem,MP-C", read=False)
    for name in ("ann", "cem"):
        street.contact(
            name, **{key: ISSUER[key] for key in ("street", "postcode", "city", "country", "iban")}, **member
        )
    street.read(day_file(A=2, C=-2))
    street.charges(FEE)
    first = street.run()
    note = street.cancel(first["cem"])
    street.pay("50.00", invoice_id=first["ann"]["id"])
    street.read(day_file(A=1, C=-1))
    second = street.run(FEBRUARY)
    documents = {"first": first["ann"], "paid out": first["cem"], "note": note, "corrected": second["ann"]}
    xmls = {name: valid_xml_in(street.pdf(one)) for name, one in documents.items()}
    assert [grand_total(xml) for xml in xmls.values()] == [abs(Decimal(one["total"])) for one in documents.values()]
    assert type_code(xmls["paid out"]) == cem_code
    assert xmls["corrected"].findtext(".//{*}InvoiceReferencedDocument/{*}IssuerAssignedID") == first["ann"]["number"]
    assert bool(qr_codes(street.pdf(first["ann"]))) == (not issuer)


@pytest.mark.slow
def test_negative_prices_and_an_issuer_outside_vat(town):
    street = Invoiced(town, issuer={"vat_id": None, "vat_percent": 0}, terms={"shared_price": -0.05})
    invoices = street.run()
    assert [one["total"] for one in invoices.values()] == ["-2.40", "-1.20", "3.60"]
    assert "72 kWh avg. \u22120.05" in text_in(street.pdf(invoices["cem"]))
    assert [grand_total(valid_xml_in(street.pdf(invoices[name]))) for name in ("ann", "cem")] == [
        Decimal("2.40"),
        Decimal("3.60"),
    ]


@pytest.mark.slow
def test_names_in_any_european_script_and_text_that_looks_like_markup(town):
    street = Invoiced(town, issuer={"name": "Ενεργειακή Κοινότητα"})
    name = "Łukasz Şahin Þórsdóttir Жанна Արամ ნინო"
    street.contact("ann", billing_name=name, street="<b>A & B</b> **1** {nb}")
    street.contact("bob", billing_name="山田")
    street.adjust("ann", "1.00", reason="a very long reason." * 50)
    invoices = street.run()
    assert "the PDF's font lacks 山 田" in " ".join(street.receipt["warnings"])
    pdf = street.pdf(invoices["ann"])
    assert name in text_in(pdf) and "<b>A & B</b> **1** {nb}" in text_in(pdf)
    assert qr_codes(pdf)[0][5] == "Ενεργειακή Κοινότητα"
    assert valid_xml_in(street.pdf(invoices["bob"])).findtext(".//{*}BuyerTradeParty/{*}Name") == "山田"


def test_the_totals_of_cens_example_are_reproduced(town):
    example = etree.parse(shared_path("data/invoices/CII_example8.xml"))
    street = Invoiced(town, issuer={"vat_percent": 21}, read=False)
    for item in example.iterfind(".//{*}IncludedSupplyChainTradeLineItem"):
        street.adjust("ann", item.findtext(".//{*}LineTotalAmount"), reason=item.findtext(".//{*}Name"))
    xml = valid_xml_in(street.pdf(street.run()["ann"]))
    assert len(xml.findall(".//{*}IncludedSupplyChainTradeLineItem")) == 10
    for total in ("TaxBasisTotalAmount", "TaxTotalAmount", "GrandTotalAmount"):
        assert Decimal(xml.findtext(f".//{{*}}{total}")) == Decimal(example.findtext(f".//{{*}}{total}"))
