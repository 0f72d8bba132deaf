"""Reads the booked lines of a bank's statement: camt.053, or a table with a date and an amount."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal
from xml.etree.ElementTree import Element

from app.series.formats import markup
from app.series.formats.markup import text_of
from app.series.numbers import DecimalMark, decimal_mark, read_number
from app.series.options import ONE_SERIES, Text
from app.series.records import Record, read_records
from app.series.sheets import Sheet, delimited, read_sheet, read_text
from app.series.stamps import read_days, tidy
from app.series.units import currency_in
from app.series.workbooks import SIGNATURES
from solvers.errors import invalid, printable
from solvers.fields import Model

MAX_LINES = 50_000
LARGEST_AMOUNT = 10**12
_DATES = {
    "booking date": [
        "Buchungstag",
        "Buchungsdatum",
        "Boekingsdatum",
        "date opération",
        "date comptable",
        "posting date",
    ],
    "date": ["Datum", "Buchung", "fecha", "data", "transaction date", "completed date"],
    "value date": ["Valuta", "Valutadatum", "Wertstellung", "date de valeur"],
}
_TEXTS = {
    "purpose": ["Verwendungszweck", "Mededelingen", "Mededeling", "communication", "remittance information", "message"],
    "reference": ["Zahlungsreferenz", "payment reference", "Referenz"],
    "description": ["text", "Buchungstext", "Omschrijving", "libellé", "details", "concepto", "causale"],
}
_NAMES = {
    "name": ["Partnername", "counterparty", "partner name", "Naam / Omschrijving", "Name Zahlungsbeteiligter"],
    "payer": ["Auftraggeber", "Auftraggeber/Empfänger", "Beguenstigter/Zahlungspflichtiger", "Zahlungspflichtige*r"],
}
_AMOUNTS = {
    "amount": ["Betrag", "Umsatz", "Bedrag", "Montant", "Importe", "Importo", "Kwota"],
    "credit": ["Haben", "Eingang", "paid in", "money in", "crédit"],
    "debit": ["Soll", "Ausgang", "paid out", "money out", "débit"],
}
SPELLINGS = {
    **_DATES,
    **_TEXTS,
    **_NAMES,
    **_AMOUNTS,
    "currency": ["Währung", "Waehrung", "Munt", "devise"],
    "sign": ["Soll/Haben", "S/H", "Af Bij", "credit/debit", "debit/credit", "CdtDbtInd"],
}
_SIGNS = dict.fromkeys(("h", "haben", "bij", "c", "cr", "credit", "crdt"), 1)
_SIGNS |= dict.fromkeys(("s", "soll", "af", "d", "dr", "debit", "dbit"), -1)
_PENDING = re.compile(r"(umsatz )?vorgemerkt|pending", re.I)
_CURRENCY = re.compile(r"[(\[]? ?(?:\b[A-Z]{3}\b|[€£$]) ?[)\]]?")


class BankFileOptions(Model):
    """Each settles one thing that a table may leave open, as for any file."""

    date_order: Literal["dmy", "mdy"] | None = None
    decimal: DecimalMark | None = None
    encoding: Text | None = None
    sheet: Text | None = None


@dataclass(frozen=True)
class BankLine:
    day: date
    amount: Decimal
    """Positive for money that came in."""
    currency: str | None
    name: str
    text: str
    cells: list[str]
    """All that it says. A number or an IBAN may stand anywhere."""


def read_bank_file(content: bytes, options: BankFileOptions, notes: list[str]) -> list[BankLine]:
    if content.startswith(SIGNATURES):
        lines = _of_table(read_sheet(content, None, options.sheet), options, notes)
    else:
        text, encoded = read_text(content, options.encoding, ONE_SERIES)
        if re.search(r"^:6[01]F?:", text[:2_000], re.M):
            raise invalid("file", "is MT940, which is not read; ask the bank for camt.053 or CSV")
        is_xml = text.lstrip().startswith("<")
        lines = (
            list(_of_camt(markup.parse(text), notes))
            if is_xml
            else _of_table(delimited(text, encoded, ONE_SERIES), options, notes)
        )
    if len(lines) > MAX_LINES:
        raise invalid("file", f"has more than {MAX_LINES:,} lines; split it")
    return [line for line in lines if line.amount]


def _of_camt(root: Element, notes: list[str]) -> Iterator[BankLine]:
    if not any(child.tag.startswith("BkToCstmr") for child in root):
        raise invalid("file", "is XML, but no bank statement in camt.053")
    for entry in root.iter("Ntry"):
        if (text_of(entry, "Sts/Cd") or text_of(entry, "Sts") or "BOOK") != "BOOK":
            notes.append("lines that the bank has not booked yet are left out")
            continue
        stamp = text_of(entry, "BookgDt/Dt") or text_of(entry, "BookgDt/DtTm") or text_of(entry, "ValDt/Dt")
        try:
            day = date.fromisoformat(stamp[:10])
        except ValueError:
            raise invalid("file", f"has an entry with '{printable(stamp, 30)}' as its date") from None
        amount = _camt_amount(entry, entry)
        if amount is None:
            raise invalid("file", f"has an entry of {day} without an amount, or without CRDT or DBIT")
        currency = next((one.get("Ccy") for one in entry.findall("Amt")), None)
        details = list(entry.iter("TxDtls"))
        parts = [_camt_amount(one, entry) for one in details]
        if len(details) > 1 and None not in parts and sum(filter(None, parts)) == amount:
            yield from (_camt_line(one, day, part, currency) for one, part in zip(details, parts, strict=True) if part)
        else:
            yield _camt_line(entry, day, amount, currency)


def _camt_amount(element: Element, entry: Element) -> Decimal | None:
    sign = {"CRDT": 1, "DBIT": -1}.get(text_of(element, "CdtDbtInd") or text_of(entry, "CdtDbtInd"))
    text = text_of(element, "Amt") or text_of(element, "AmtDtls/TxAmt/Amt")
    return sign * Decimal(text) if sign and re.fullmatch(r"[0-9]{1,12}(\.[0-9]{0,5})?|\.[0-9]{1,5}", text) else None


def _camt_line(element: Element, day: date, amount: Decimal, currency: str | None) -> BankLine:
    def texts(*tags: str) -> list[str]:
        return [text for tag in tags for one in element.iter(tag) if (text := (one.text or "").strip())]

    party = "Dbtr" if amount > 0 else "Cdtr"
    name = text_of(element, f".//RltdPties/{party}/Nm") or text_of(element, f".//RltdPties/{party}/Pty/Nm")
    said = " ".join(texts("Ustrd", "Ref")) or " ".join(texts("AddtlTxInf", "AddtlNtryInf"))
    return BankLine(day, amount, currency, name, said, [said, *texts("EndToEndId", "IBAN")])


def _of_table(sheet: Sheet, options: BankFileOptions, notes: list[str]) -> list[BankLine]:
    """A heading such as "Amount (EUR)" gives its currency to every line."""
    head = [[_CURRENCY.sub("", cell) for cell in row] for row in sheet.rows[:30]]
    known = {name.lower() for column, others in _AMOUNTS.items() for name in (column, *others)}
    first = next((n for n, row in enumerate(head) if known & {cell.strip().lower() for cell in row}), None)
    if first is None:
        raise invalid("headings", "no column is headed amount, or credit and debit")
    headings = zip(head[first], sheet.rows[first], strict=True)
    stated = next((currency_in(whole) for plain, whole in headings if plain.strip().lower() in known), None)
    rows = [*([] for _ in range(first)), head[first], *sheet.rows[first + 1 :]]
    table = read_records(Sheet(rows, sheet.format), SPELLINGS, [], ".", heading_row=first)
    dated = next((column for column in _DATES if column in table.columns), None)
    if dated is None:
        raise invalid("headings", "no column is headed date or booking date")
    records = []
    for record in table.records:
        if any(_PENDING.fullmatch(cell.strip()) for cell in rows[record.line - 1]):
            notes.append("lines that the bank has not booked yet are left out")
        elif any(map(str.isdigit, record.cells.get(dated, ""))) and record.cells.keys() & _AMOUNTS:
            records.append(record)
        elif record.cells.keys() & _AMOUNTS:
            notes.append(f"line {record.line} has no date, and is left out")
        elif any(map(str.isdigit, record.cells.get(dated, ""))):
            notes.append(f"line {record.line} has no amount, and is left out")
    if not records:
        return []
    days = read_days([tidy(one.cells[dated]) for one in records], [one.line for one in records], options.date_order)
    figures = (_CURRENCY.sub("", one.cells[column]) for one in records for column in _AMOUNTS if column in one.cells)
    mark = options.decimal or decimal_mark(figures, sheet.has_points)
    return [
        BankLine(
            day=day,
            amount=_amount(record, mark),
            currency=currency_in(" ".join(record.cells.get(one, "") for one in ("currency", *_AMOUNTS)))
            or record.cells.get("currency")
            or stated,
            name=next((record.cells[column] for column in _NAMES if column in record.cells), ""),
            text=" ".join(record.cells[column] for column in _TEXTS if column in record.cells),
            cells=rows[record.line - 1],
        )
        for record, day in zip(records, days, strict=True)
    ]


def _amount(record: Record, mark: DecimalMark) -> Decimal:
    numbers = {}
    for column in _AMOUNTS.keys() & record.cells:
        number = read_number(_CURRENCY.sub("", record.cells[column]), mark)
        if number is None or abs(number) >= LARGEST_AMOUNT:
            record.refuse(
                column, f"'{printable(record.cells[column], 40)}' is no amount with the decimal mark '{mark}'"
            )
        numbers[column] = Decimal(repr(number))
    if "amount" not in numbers:
        return numbers.get("credit", Decimal()) - abs(numbers.get("debit", Decimal()))
    if "sign" not in record.cells:
        return numbers["amount"]
    if (sign := _SIGNS.get(record.cells["sign"].lower())) is None:
        record.refuse("sign", f"'{printable(record.cells['sign'], 40)}' says neither credit nor debit")
    return sign * abs(numbers["amount"])
