"""What the order-book markets have in common."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationInfo

from solvers.fields import WHOLE
from solvers.horizon import Horizon, day_slots, horizon_of

MOST_ORDERS = 1_000_000
"""In one bid."""

OrderStatus = Literal["filled", "partly_filled", "priced_out", "removed_by_trade_reduction", "empty"]


def _in_horizon(slot: int, info: ValidationInfo) -> int:
    slots = horizon_of(info).slots
    if not 0 <= slot < slots:
        raise ValueError(f"is outside the horizon, whose slots are 0 to {slots - 1}")
    return slot


Slot = Annotated[int, Field(strict=True, json_schema_extra={"minimum": 0}), WHOLE, AfterValidator(_in_horizon)]


def lay_orders(document: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    """Orders for a skipped hour are dropped, and those for a repeated hour stand in both."""
    showing = defaultdict(list)
    for slot, day_slot in enumerate(day_slots(horizon)):
        showing[day_slot].append(slot)
    return {"orders": [order | {"slot": slot} for order in document["orders"] for slot in showing[order["slot"]]]}


def exact(number: float) -> Fraction:
    """The decimal that was written: 0.1 is one tenth, not the float nearest to it."""
    return Fraction(Decimal(str(number)))
