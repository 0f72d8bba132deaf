"""A street that is invoiced. The names, addresses and accounts are synthetic."""

from decimal import Decimal
from functools import cache
from importlib.resources import files

import pypdfium2
from facturx import get_facturx_xml_from_pdf, xml_check_xsd
from lxml import etree

from tests.support.street import JANUARY, Street, day_file

ADDRESS = {"street": "Main Street 1", "postcode": "8010", "city": "Graz", "country": "AT"}
IBANS = {"ann": "DE89370400440532013000", "bob": "NL91ABNA0417164300", "cem": "BE68539007547034"}
VAT_ID = "DE136695976"
ISSUER = {
    "name": "Street Energy",
    **ADDRESS,
    "vat_id": "ATU13585627",
    "iban": "AT611904300234573201",
    "vat_percent": 20,
}
CREDITOR_ID = "DE98ZZZ09999999999"
FEBRUARY = {"from": "2025-02-01", "to": "2025-02-28"}
MEMBERS = "name,metering_point,street,postcode,city,country,iban\n" + "\n".join(
    f"{name},MP-{name[0].upper()},Side Street 2,8010,Graz,AT,{iban}" for name, iban in IBANS.items()
)


class Invoiced(Street):
    """Under its key, ann takes 48 kWh from cem at 0.20 on one day, and bob 24: 9.60, 4.80 and -14.40."""

    def __init__(self, town, rule="pro_rata", members=MEMBERS, issuer=None, read=True, **changes):
        super().__init__(town, rule, members, **changes)
        self.operator.call("PUT", "/v1/issuer", ISSUER | (issuer or {}))
        if read:
            self.read(day_file(A=2, B=1, C=-3))

    def run(self, period=JANUARY):
        self.receipt = self.operator.post("/v1/invoice-runs", period)
        return {one["participant"]: one for one in self.receipt["invoices"]}

    def preview(self, period=JANUARY):
        return self.operator.post("/v1/invoice-runs/preview", period)

    def contact(self, name, **fields):
        return self.operator.call("PATCH", f"/v1/participants/{self.ids[name]}/contact", fields)

    def charges(self, *charges, **terms):
        return self.operator.call("PUT", f"{self.path}/charges", {"charges": charges, **terms})

    def adjust(self, name, amount, day="2025-01-06", reason="by hand"):
        body = {"participant_id": self.ids[name], "amount": amount, "day": day, "reason": reason}
        return self.operator.post(f"{self.path}/adjustments", body)

    def pay(self, amount, day="2025-01-12", **fields):
        return self.operator.post("/v1/payments", {"amount": amount, "day": day, **fields})

    def cancel(self, invoice):
        return self.operator.post(f"/v1/invoices/{invoice['id']}/cancel", {"reason": "a wrong address"})

    def detail(self, invoice):
        return self.operator.get(f"/v1/invoices/{invoice['id']}")

    def owed(self):
        return {one["participant"]: one["balance"] for one in self.operator.get("/v1/balances")["items"]}

    def pdf(self, invoice):
        answer = self.operator.send("GET", f"/v1/invoices/{invoice['id']}/file")
        assert answer.headers["content-type"] == "application/pdf", answer.text
        return answer.content


def amounts(invoices):
    return {name: (one["net"], one["vat"], one["total"]) for name, one in invoices.items()}


def text_in(pdf):
    pages = pypdfium2.PdfDocument(pdf)
    return " ".join(" ".join(page.get_textpage().get_text_bounded() for page in pages).split())


@cache
def _schematron():
    from saxonche import PySaxonProcessor

    saxon = PySaxonProcessor(license=False)
    rules = files("facturx") / "xsd_and_schematron/facturx-en16931/FACTUR-X_EN16931.xslt"
    return saxon, saxon.new_xslt30_processor().compile_stylesheet(stylesheet_file=str(rules))


def broken_rules(xml):
    """Raises where the schema is not met."""
    xml_check_xsd(xml, flavor="factur-x", level="en16931")
    saxon, rules = _schematron()
    report = etree.fromstring(rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml.decode())).encode())
    assert report.findall(".//{*}fired-rule")
    found = [*report.iterfind(".//{*}failed-assert"), *report.iterfind(".//{*}successful-report")]
    return [" ".join(one.findtext("{*}text").split()) for one in found]


def valid_xml_in(pdf):
    xml = get_facturx_xml_from_pdf(pdf, check_xsd=False)[1]
    assert broken_rules(xml) == []
    return etree.fromstring(xml)


def grand_total(xml):
    return Decimal(xml.findtext(".//{*}GrandTotalAmount"))


def quick_pdfs(monkeypatch):
    """For tests of the books, which never look at a page."""
    monkeypatch.setattr("app.billing.invoices.files.render", lambda document: document.number.encode())
