"""Reads a member list, and checks all that can be checked without the database."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from app.accounts import contacts
from app.series.meter_labels import matchable
from app.series.numbers import read_number
from app.series.options import Text
from app.series.records import Record, read_records
from app.series.sheets import read_sheet
from app.series.stamps import read_days
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem, from_validation, invalid, printable
from solvers.fields import CARRIERS, Carrier, Model, Name
from solvers.horizon import parse
from solvers.sites.models import Site

MAX_ROWS = 20_000
MAX_CODE_LENGTH = 60
SITE_COLUMNS = tuple(Site.model_fields)
FLAG_COLUMNS = ("battery_follows_plan", "car_follows_plan")
TIME_COLUMNS = ("car_home_from", "car_ready_by")
TEXT_COLUMNS = ("solar_faces", "mandate", "manager")
NUMBER_COLUMNS = tuple(one for one in SITE_COLUMNS if one not in (*FLAG_COLUMNS, *TIME_COLUMNS, *TEXT_COLUMNS))
MEMBER_ROLES = ("prosumer", "hub_operator", "producer")
SPELLINGS = {
    "name": ["member", "participant", "Mitglied"],
    "email": ["mail", "email address"],
    "metering_point": ["meter", "metering point id", "Zählpunkt", "Zaehlpunkt", "EAN"],
    "from": ["first day", "von", "ab"],
    "to": ["last day", "until", "bis"],
    "key": ["Schlüssel"],
    "carrier": [],
    "role": [],
    **{column: [] for column in (*SITE_COLUMNS, "mandate", "manager")},
    "street": ["address", "Straße", "Strasse"],
    "postcode": ["postal code", "zip", "PLZ"],
    "city": ["town", "Ort"],
    "country": ["Land"],
    "vat_id": ["VAT number", "UID"],
    "iban": [],
    "billing_name": [],
    "vat_treatment": [],
    "vat_percent": [],
    "vat_reason": [],
    "vat_on": [],
    "debit_mandate": [],
    "debit_mandate_date": [],
}
_NAME: TypeAdapter[str] = TypeAdapter(Name)
_TOTAL = re.compile(r"(grand )?(total|totaal|sum|summe|gesamt)\W*", re.IGNORECASE)
_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "ja", "x"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "nein"), False
)
_NO_END = re.compile(r"\b(9999|2[1-9]\d\d|2099)\b")


class ListOptions(Model):
    """Each settles one thing that a list may leave open, as for any file."""

    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    sheet: Text | None = None


@dataclass(frozen=True)
class Row:
    """One line. An open end is the least or the last date."""

    line: int
    code: str | None
    carrier: Carrier
    first_day: date
    last_day: date
    key: float | None

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day


@dataclass
class ListedMember:
    """All the lines of one name."""

    name: str
    rows: list[Row] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """Its role, contact details and site, by column. A blank cell gives none."""

    @property
    def line(self) -> int:
        return self.rows[0].line


class Problems(list[Problem]):
    """Gathers a list's faults, so that one upload names them all."""

    def add(self, line: int, column: str, cause: str) -> None:
        self.append(Problem(f"line {line}, {column}", cause))

    @contextmanager
    def in_cell(self, record: Record, column: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.add(record.line, column, f"'{printable(record.cells.get(column, ''), 60)}' {printable(str(error))}")

    def refuse_any(self) -> None:
        if self:
            more = [Problem("", f"and {len(self) - MOST_PROBLEMS:,} more")] if len(self) > MOST_PROBLEMS else []
            raise InvalidInput(*self[:MOST_PROBLEMS], *more)


def read_list(content: bytes, options: ListOptions) -> tuple[list[ListedMember], list[str]]:
    """The members in the order of the file, and warnings."""
    sheet = read_sheet(content, options.encoding, options.sheet)
    table = read_records(sheet, SPELLINGS, ["name"], options.decimal, numeric=("key", *NUMBER_COLUMNS))
    records = [record for record in table.records if not _is_total(record)]
    if not 0 < len(records) <= MAX_ROWS:
        raise invalid("file", f"must list between 1 and {MAX_ROWS:,} members")
    problems = Problems()
    days = _days(records, options)
    members: dict[str, ListedMember] = {}
    for record in records:
        if name := _name(record, problems):
            member = members.setdefault(name.casefold(), ListedMember(name))
            if member.name != name:
                problems.add(
                    record.line, "name", f"'{name}' differs only in case from '{member.name}' in line {member.line}"
                )
            member.rows.append(_row(record, days, problems))
            _add_details(member, record, problems)
    problems.refuse_any()
    warnings = [f"these columns are not known, and are left out: {', '.join(table.ignored)}"] if table.ignored else []
    warnings += [f"line {record.line} is a total, and is left out" for record in table.records if _is_total(record)]
    if "(guessed)" in sheet.format:
        warnings.append(f"the file is read as {sheet.format}; if accents in the names look wrong, set encoding")
    for member in members.values():
        if "vat_id" in member.details and not contacts.is_known_vat_id(member.details["vat_id"]):
            warnings.append(f"line {member.line}, vat_id: {member.name}'s VAT number does not pass its country's check")
    return list(members.values()), warnings


def _is_total(record: Record) -> bool:
    return bool(_TOTAL.fullmatch(record.cells.get("name", ""))) and "email" not in record.cells


def _name(record: Record, problems: Problems) -> str | None:
    if not matchable(record.cells.get("name", "")):
        problems.add(record.line, "name", "has no letter or digit" if "name" in record.cells else "is empty")
        return None
    try:
        return _NAME.validate_python(" ".join(unicodedata.normalize("NFC", record.cells["name"]).split()))
    except ValidationError as error:
        problems.add(record.line, "name", from_validation(error.errors()).problems[0].cause)
        return None


def _days(records: list[Record], options: ListOptions) -> dict[tuple[int, str], date]:
    """By line and column. Both columns share one order of day and month."""
    cells = {
        (one.line, column): one.cells[column] for one in records for column in ("from", "to") if column in one.cells
    }
    cells = {place: text for place, text in cells.items() if not (place[1] == "to" and _NO_END.search(text))}
    if not cells:
        return {}
    places = list(cells)
    try:
        days = read_days(list(cells.values()), range(len(places)), options.date_order)
    except InvalidInput as error:
        problem = error.problems[0]
        if problem.field == "year":
            line, column = next(place for place, text in cells.items() if len(re.findall(r"\d+", text)) == 2)
            raise invalid(f"line {line}, {column}", f"'{printable(cells[line, column])}' has no year") from None
        if not problem.field.startswith("line "):
            raise
        line, column = places[int(problem.field.removeprefix("line "))]
        raise invalid(f"line {line}, {column}", problem.cause) from None
    return dict(zip(places, days, strict=True))


def _row(record: Record, days: dict[tuple[int, str], date], problems: Problems) -> Row:
    code = record.cells.get("metering_point", "").lstrip("'=").strip('"') or None
    first_day = days.get((record.line, "from"), date.min)
    last_day = days.get((record.line, "to"), date.max)
    key = None
    with problems.in_cell(record, "metering_point"):
        _check_code(code)
    if first_day > last_day:
        problems.add(record.line, "to", f"{last_day} is before from, {first_day}")
    carriers = [one for one in CARRIERS if one == record.cells.get("carrier", "electricity").lower()]
    if not carriers:
        problems.add(record.line, "carrier", f"must be one of {', '.join(CARRIERS)}")
    if "key" in record.cells:
        with problems.in_cell(record, "key"):
            key = _key(record)
    return Row(record.line, code, carriers[0] if carriers else "electricity", first_day, last_day, key)


def _check_code(code: str | None) -> None:
    if code is None:
        return
    if re.fullmatch(r"\d[.,]\d+E\+?\d+", code, re.I):
        raise ValueError("has lost digits in a spreadsheet; format the column as text and enter it again")
    if not matchable(code) or len(code) > MAX_CODE_LENGTH or not re.fullmatch(r"[\w ./-]+", code):
        raise ValueError("must be one code of letters and digits; give each of a member's points a line of its own")


def _key(record: Record) -> float:
    text = record.cells["key"]
    number = read_number(text.removesuffix("%"), record.mark)
    if number is None and text.endswith("%"):
        # A percentage has no thousands, so its mark is a decimal one whatever the other cells have.
        number = read_number(text.removesuffix("%").replace(",", "."), ".")
    if number is None:
        raise ValueError("is no number")
    key = round(number / 100, 12) if text.endswith("%") else number
    if not 0 <= key <= 1:
        raise ValueError("must lie between 0 and 1, or be a percentage such as 25%")
    return key


def _add_details(member: ListedMember, record: Record, problems: Problems) -> None:
    for column in (*contacts.CHECKS, *SITE_COLUMNS, "role", "mandate", "manager"):
        if column in record.cells:
            with problems.in_cell(record, column):
                value = _detail(record, column)
                if member.details.setdefault(column, value) != value:
                    raise ValueError(f"differs from an earlier line of {member.name}")


def _detail(record: Record, column: str) -> str | float | bool:
    text = record.cells[column]
    if column in contacts.CHECKS:
        return contacts.CHECKS[column](text)
    if column == "role":
        if (role := text.lower().replace(" ", "_")) not in MEMBER_ROLES:
            raise ValueError(f"is none of {', '.join(MEMBER_ROLES)}")
        return role
    if column in FLAG_COLUMNS:
        if text.lower() not in _FLAGS:
            raise ValueError("is neither yes nor no")
        return _FLAGS[text.lower()]
    if column in TIME_COLUMNS:
        if not (clock := re.search(r"\b([01]?\d|2[0-3]):([0-5]\d)(:00)?$", text)):
            raise ValueError("is no time of day, such as 07:30")
        return f"{clock[1]:0>2}:{clock[2]}"
    if column in TEXT_COLUMNS:
        return re.sub(r"[ -]", "_", text.lower()) if column == "solar_faces" else " ".join(text.split())
    if (number := read_number(text, record.mark)) is None:
        raise ValueError(f"is no number with the decimal mark '{record.mark}'")
    return number


def site_of(member: ListedMember, stored: dict[str, Any], problems: Problems) -> Site:
    """The member's columns, laid over what is stored of its site."""
    try:
        return parse(
            Site, stored | {column: member.details[column] for column in SITE_COLUMNS if column in member.details}
        )
    except InvalidInput as error:
        for problem in error.problems:
            problems.add(member.line, problem.field, problem.cause)
        return Site()
