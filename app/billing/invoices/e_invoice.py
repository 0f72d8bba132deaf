"""A document as EN 16931 XML, inside its PDF as Factur-X. The keys are the standard's business terms."""

from decimal import Decimal
from typing import Any

from facturx import generate_from_binary
from facturx.generate_xml import generate_cii_xml

from app.billing.invoices.document import TITLES, Document, Line, Party, tax_sums
from solvers.money import format_minor

LEVEL = "en16931"
UNIT_CODES = {"kWh": "KWH", "month": "MON", "point-month": "MON"}
ONE_PIECE = "C62"
SEPA_TRANSFER = "58"
SEPA_DEBIT = "59"
NOT_SUBJECT = "O"
_CATEGORIES = {"rate": "S", "exempt": "E", "reverse_charge": "AE"}
_TYPE_CODES = {(False, 1): "380", (False, -1): "381", (True, -1): "389", (True, 1): "261"}
"""By whether the member sells, and by the sign in the ledger."""


def embedded_in(pdf: bytes, document: Document) -> bytes:
    title = f"{TITLES[document.kind]} {document.number}"
    about = {"author": document.issuer.name, "title": title, "subject": title, "keywords": "Factur-X"}
    options = {"flavor": "factur-x", "level": LEVEL, "afrelationship": "alternative", "lang": "en"}
    return bytes(generate_from_binary(pdf, xml_of(document), check_xsd=False, pdf_metadata=about, **options))


def xml_of(document: Document) -> bytes:
    """Its type says who pays, so its total is never negative."""
    sign = -1 if document.total_minor < 0 else 1
    seller, buyer = (document.member, document.issuer) if document.member_sells else (document.issuer, document.member)
    # A seller without a tax identity can only be outside VAT, and the document then names nobody's VAT number.
    is_outside = not (seller.vat_id or seller.tax_number) and all(
        line.tax.treatment == "exempt" for line in document.lines
    )
    categories = _CATEGORIES | ({"exempt": NOT_SUBJECT} if is_outside else {})

    def money(minor: int) -> str:
        return format_minor(sign * minor, document.minor_digits)

    earlier = dict.fromkeys(filter(None, [document.cancels, *(line.corrects for line in document.lines)]))
    terms = {
        "BT-1": document.number,
        "BT-2": document.issued_on,
        "BT-3": _TYPE_CODES[document.member_sells, sign],
        "BT-5": document.currency,
        "BT-9": document.due_on,
        "BT-72": document.last_day,
        "BT-73": document.first_day,
        "BT-74": document.last_day,
        "BG-1": [{"BT-22": text} for text in (TITLES[document.kind], document.reason) if text],
        "BG-3": [{"BT-25": number} for number in earlier],
        "BG-4": _party(seller, is_outside),
        "BG-7": _party(buyer, is_outside),
        **_payment(document),
        "BG-25": [
            _line(n, line, categories[line.tax.treatment], Decimal(money(line.amount_minor)))
            for n, line in enumerate(document.lines, start=1)
        ],
        "BG-23": [
            {
                "BT-116": money(one.net_minor),
                "BT-117": money(one.vat_minor),
                "BT-118": categories[one.treatment],
                "BT-119": None if is_outside else f"{one.percent:f}",
                "BT-120": "; ".join(
                    dict.fromkeys(line.tax.reason for line in document.lines if line.tax.treatment == one.treatment)
                ),
            }
            for one in tax_sums(document.lines)
        ],
        "BT-106": money(document.net_minor),
        "BT-109": money(document.net_minor),
        "BT-110": money(document.vat_minor),
        "BT-112": money(document.total_minor),
        "BT-113": money(document.paid_minor),
        "BT-115": money(document.due_minor),
    }
    return bytes(generate_cii_xml(terms, level=LEVEL, check_xsd=False, check_schematron=False))


def _party(party: Party, is_outside: bool) -> dict[str, Any]:
    return {
        "identifiers": {None: party.reference},
        "name": party.name,
        "addr_l1": party.street,
        "postcode": party.postcode,
        "city": party.city,
        "country_code": party.country,
        "vat_identifier": None if is_outside else party.vat_id,
        "tax_identifier": party.tax_number if not party.vat_id else None,
    }


def _payment(document: Document) -> dict[str, Any]:
    if document.debit_mandate:
        debit = {"BT-89": document.debit_mandate, "BT-90": document.creditor_id, "BT-91": document.member.iban}
        return {"BT-81": SEPA_DEBIT, "BT-83": document.number, **debit}
    iban = document.member.iban if document.total_minor < 0 else document.issuer.iban
    if document.cancels or not iban:
        return {}
    return {"BT-81": SEPA_TRANSFER if document.currency == "EUR" else "30", "BT-83": document.number, "BT-84": iban}


def _line(place: int, line: Line, category: str, amount: Decimal) -> dict[str, Any]:
    """A price must not be negative, so the quantity carries the sign. It is the price of the whole quantity."""
    quantity = Decimal(f"{abs(line.quantity or 0):.4f}")
    unit = UNIT_CODES.get(line.unit, ONE_PIECE) if quantity else ONE_PIECE
    quantity = quantity or Decimal(1)
    corrects = f"Corrects {line.corrects}" if line.corrects else ""
    return {
        "BT-126": str(place),
        "BT-153": line.title,
        "BT-154": "; ".join(filter(None, [corrects, line.detail])),
        "BT-129": f"{quantity.copy_sign(amount):f}",
        "BT-130": unit,
        "BT-146": f"{abs(amount):f}",
        "BT-149": f"{quantity:f}",
        "BT-131": f"{amount:f}",
        "BT-151": category,
        "BT-152": None if category == NOT_SUBJECT else f"{line.tax.percent:f}",
        "BT-134": line.first_day,
        "BT-135": line.last_day,
    }
