"""An amount that the operator types, for an adjustment or a payment."""

from typing import Annotated

from pydantic import Field

from solvers.errors import invalid
from solvers.money import parse_minor

TypedAmount = Annotated[str, Field(strict=True, pattern=r"^-?[0-9]{1,12}(\.[0-9]{1,9})?$")]


def typed_minor(amount: str, currency: str, digits: int, verb: str) -> int:
    """Refuses an amount that is 0, or finer than its currency. `verb` says what would be done with it."""
    try:
        amount_minor = parse_minor(amount, digits)
    except ValueError:
        raise invalid("amount", f"has more than the {digits} decimals of {currency}") from None
    if not amount_minor:
        raise invalid("amount", f"is 0, so there is nothing to {verb}")
    return amount_minor
