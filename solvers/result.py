"""What clearing answers."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from solvers.fields import Carrier
from solvers.horizon import Horizon
from solvers.rules_versions import FIRST_RULES


class Output(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Check(Output):
    """One promise, tested from the case and the result alone."""

    name: str
    holds: bool
    worst: float
    """The largest violation found, in the unit of what is checked."""
    meaning: str = ""
    """The promise in plain words."""


def check(name: str, meaning: str, worst: float, tolerance: float) -> Check:
    """A violation that is not a number counts as a failure."""
    finite = abs(worst) < float("inf")
    worst = max(0.0, float(worst)) if finite else 1e300
    return Check(name=name, holds=worst <= tolerance, worst=worst, meaning=meaning)


class Entry(Output):
    """One participant's part of a result. Each mechanism adds fields of its own."""

    model_config = ConfigDict(extra="allow")

    energy_kwh: dict[Carrier, list[float]]
    """Positive energy is taken by the participant."""
    payment: str
    """A positive payment is paid by the participant."""

    @property
    def extra(self) -> dict[str, Any]:
        return self.model_extra or {}


class Load(Output):
    before: list[float]
    after: list[float]


class BeforeAndAfter(Output):
    before: float | None
    after: float | None


class Result(Output):
    mechanism: str
    pricing: str | None
    currency: str
    horizon: Horizon
    welfare: float
    prices: dict[Carrier, list[float | None]]
    """Currency per kWh; null where nothing traded."""
    participants: dict[str, Entry]
    external_cost: str
    """Grid bills and running costs that the operator pays."""
    operator_surplus: str
    """The payments minus the external cost, exactly."""
    load_kw: Load
    par: BeforeAndAfter
    """Peak over mean of the load; null when the mean is 0."""
    checks: list[Check]
    warnings: list[str]
    details: dict[str, Any]
    rules_version: int = FIRST_RULES
    """Which rules for grids and stores cleared it. A stored result that names none is of version 1."""
