"""Where a participant is reached and billed. Each check returns the text to store, or raises ValueError."""

import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files

from email_validator import EmailNotValidError, validate_email
from stdnum import iban, vatin
from stdnum.exceptions import InvalidChecksum, ValidationError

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
}
"""By the column of `Contact`."""
