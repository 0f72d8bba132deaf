"""What settling a document answers."""

from pydantic import Field

from solvers.result import Check, Output
from solvers.settlement.models import SettledHorizon


class MemberBill(Output):
    payment: str
    """All that the member pays the operator, the auction's bill included."""
    cost: str
    """That, plus what it pays its own supplier."""
    alone: str
    """Its readings at the tariff."""
    saved: str
    shared_taken_kwh: list[float] | None = Field(default=None, exclude_if=lambda series: series is None)
    shared_given_kwh: list[float] | None = Field(default=None, exclude_if=lambda series: series is None)


class Settlement(Output):
    rule: str
    currency: str
    horizon: SettledHorizon
    participants: dict[str, MemberBill]
    gain: str
    """What the members saved together."""
    deviation_price: list[float | None] | None = Field(default=None, exclude_if=lambda series: series is None)
    """Under `pooled`, what a kWh above the award costs in each slot. Null where the slot is not pooled."""
    checks: list[Check]
    warnings: list[str]
