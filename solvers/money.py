"""Money that is posted: whole minor units inside, decimal strings outside."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from iso4217 import Currency as IsoCurrency
from pydantic import AfterValidator, Field

from solvers.errors import printable

Amount = float | Fraction
_digits_in_use: dict[str, int] = {}


def keep_currency(currency: str, digits: int) -> None:
    """Makes a currency count as it was stored, although ISO 4217 may since have dropped or changed it."""
    _digits_in_use[currency] = digits


def minor_digits(currency: str) -> int:
    """Decimal places of the currency's minor unit under ISO 4217: 2 for EUR, 0 for JPY, 3 for KWD."""
    if currency in _digits_in_use:
        return _digits_in_use[currency]
    try:
        digits: int | None = IsoCurrency(currency).exponent
    except ValueError:
        digits = None
    if digits is None:
        raise ValueError(f"'{printable(currency, 20)}' is not an ISO 4217 currency code, such as EUR")
    return digits


def _known(currency: str) -> str:
    minor_digits(currency)
    return currency


Currency = Annotated[str, Field(strict=True), AfterValidator(_known)]


def _exact(amount: Amount) -> Fraction:
    # Nine places drop the noise of float arithmetic, so that 1.005 counts as the half that it is.
    return amount if isinstance(amount, Fraction) else Fraction(f"{amount:.9f}")


def to_minor(amount: Amount, digits: int) -> int:
    """Rounds to the nearest minor unit, halves away from zero."""
    units: int = math.floor(abs(_exact(amount)) * 10**digits + Fraction(1, 2))
    return -units if amount < 0 else units


def round_to_total(amounts: Sequence[Amount], total_minor: int, digits: int) -> list[int]:
    """Rounds each amount down or up so that they add up to the total: the largest remainders, then the first, go up."""
    exact = [_exact(amount) * 10**digits for amount in amounts]
    units = [math.floor(value) for value in exact]
    left = total_minor - sum(units)
    if not 0 <= left <= len(units):
        raise ValueError(f"amounts that sum to {float(sum(exact))} minor units cannot be rounded to {total_minor}")
    for n in sorted(range(len(units)), key=lambda n: units[n] - exact[n])[:left]:
        units[n] += 1
    return units


def format_minor(units: int, digits: int) -> str:
    """Minor units as a decimal string: 947 with two digits is "9.47"."""
    whole, part = divmod(abs(units), 10**digits)
    return f"{'-' if units < 0 else ''}{whole}" + (f".{part:0{digits}}" if digits else "")


def parse_minor(text: str, digits: int) -> int:
    """A decimal string as minor units. Refuses one with more places than the currency has."""
    units = Fraction(Decimal(text)) * 10**digits
    if units.denominator != 1:
        raise ValueError(f"{text} is not a whole number of minor units")
    return int(units)
