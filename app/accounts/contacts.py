"""Where a participant is reached and billed. Each check returns the text to store, or raises ValueError."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import cache
from importlib.resources import files

from email_validator import EmailNotValidError, validate_email
from stdnum import iban, vatin
from stdnum.exceptions import InvalidChecksum, ValidationError
from stdnum.util import get_cc_module

MAX_LINE_LENGTH = 140


def _line(text: str) -> str:
    line = " ".join(text.split())
    if not line.isprintable() or len(line) > MAX_LINE_LENGTH or not any(character.isalpha() for character in line):
        raise ValueError(f"must be a line of text with at most {MAX_LINE_LENGTH} characters")
    return line


def _email(text: str) -> str:
    try:
        return validate_email(text, check_deliverability=False, test_environment=True).normalized
    except EmailNotValidError as error:
        raise ValueError(f"is no e-mail address: {error}") from None


def _postcode(text: str) -> str:
    if not re.fullmatch(r"(?=.*[0-9])[0-9A-Za-z][0-9A-Za-z -]{1,9}", text):
        raise ValueError("is no postcode")
    return text


def _country(text: str) -> str:
    if text.upper() not in _countries():
        raise ValueError("is no country code of two letters, such as AT or DE")
    return text.upper()


def _iban(text: str) -> str:
    try:
        return str(iban.validate(text, check_country=False))
    except InvalidChecksum:
        raise ValueError("is no IBAN: its check digits do not fit, so look for a slip") from None
    except ValidationError:
        raise ValueError("is no IBAN: it does not have its country's form") from None


def _vat_id(text: str) -> str:
    compact = re.sub(r"[ .-]", "", text).upper()
    if not re.fullmatch(r"[0-9A-Z+*]{4,20}", compact):
        raise ValueError("is no VAT number")
    return compact


def _one_of(*words: str) -> Callable[[str], str]:
    def check(text: str) -> str:
        if (word := re.sub(r"[ -]", "_", text.lower())) not in words:
            raise ValueError(f"is none of {', '.join(words)}")
        return word

    return check


def _percent(text: str) -> str:
    """A spreadsheet holds 13% as 0.13, so a rate below 1 needs its sign."""
    found = re.fullmatch(r"([0-9]{1,2}(?:[.,][0-9]{1,2})?)0* ?(%?)", text)
    if not found or (0 < float(found[1].replace(",", ".")) < 1 and not found[2]) or re.match(r"[0-9]{3}", text):
        raise ValueError("is no rate in percent, such as 13 or 5.5%; in a spreadsheet, format the column as text")
    percent = float(found[1].replace(",", "."))
    return f"{percent:g}" + "%" * (0 < percent < 1)


def _mandate(text: str) -> str:
    if not re.fullmatch(r"[0-9A-Za-z+?/:().,' -]{1,35}", text):
        raise ValueError("is no SEPA mandate reference: at most 35 letters without accents, digits and dashes")
    return text


def _day(text: str) -> str:
    dotted = re.fullmatch(r"([0-9]{1,2})\.([0-9]{1,2})\.([0-9]{4})", text)
    try:
        return (
            datetime.fromisoformat("{2}-{1:0>2}-{0:0>2}".format(*dotted.groups()) if dotted else text)
            .date()
            .isoformat()
        )
    except ValueError:
        raise ValueError("is no date, such as 2025-01-15") from None


def is_wrong_vat_id(vat_id: str) -> bool:
    """Whether it lacks its country's letters, or fails that country's check where there is one."""
    is_unchecked = vat_id[:2] in _countries() and get_cc_module(vat_id[:2].lower(), "vat") is None
    return not is_unchecked and not (vat_id[:2].isalpha() and is_known_vat_id(vat_id))


def is_known_vat_id(vat_id: str) -> bool:
    """Whether it has its country's form and check digits. Not every country's numbers can be checked."""
    return bool(vatin.is_valid(vat_id))


@cache
def _countries() -> frozenset[str]:
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text(encoding="utf-8")
    return frozenset(line[:2] for line in table.splitlines() if not line.startswith("#"))


CHECKS: dict[str, Callable[[str], str]] = {
    "email": _email,
    "street": _line,
    "postcode": _postcode,
    "city": _line,
    "country": _country,
    "vat_id": _vat_id,
    "iban": _iban,
    "billing_name": _line,
    "vat_treatment": _one_of("standard", "rate", "exempt", "reverse_charge"),
    "vat_percent": _percent,
    "vat_reason": _line,
    "vat_on": _one_of("all", "supplies"),
    "debit_mandate": _mandate,
    "debit_mandate_date": _day,
}
"""By the column of `Contact`."""
