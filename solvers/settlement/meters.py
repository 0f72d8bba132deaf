"""What a rule is given, and what it answers. Energies are [members, slots], and money is by member."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.result import Check

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
KeyRule = Literal["pro_rata", "fixed", "optimal"]
KEY_RULES: tuple[KeyRule, ...] = get_args(KeyRule)
RULES_WITH_KEYS = ("fixed", "optimal")
MAX_KEY_SUM = 1 + 1e-9
"""The margin is for the last digits of a sum."""
MAX_TURNOVER = 1e9
"""In the currency. Beyond it, floats no longer hold a sum to a small part of a cent."""
TOO_LARGE = "the amounts are too large to settle; look for a price or a reading in the wrong unit"


@dataclass(frozen=True)
class Meters:
    """One carrier's readings, with its tariff."""

    taken_kwh: Floats
    given_kwh: Floats
    import_price: Floats
    export_price: Floats

    @property
    def net_kwh(self) -> Floats:
        return self.taken_kwh - self.given_kwh

    @property
    def alone(self) -> Floats:
        """What each member's readings cost at the tariff, in each slot."""
        return self.taken_kwh * self.import_price - self.given_kwh * self.export_price


@dataclass(frozen=True)
class Bills:
    payment_minor: Ints
    """All that a member pays the operator."""
    cost_minor: Ints
    """That, plus what it pays its own supplier."""
    alone_minor: Ints
    external_minor: int
    """What the operator pays the grid, beyond what any auction has posted."""


def require_postable(*amounts: Floats) -> None:
    if sum(float(np.abs(part).sum()) for part in amounts) > MAX_TURNOVER:
        raise CannotClear(TOO_LARGE)


def require_holding(checks: list[Check]) -> None:
    if failed := [f"{one.name} is off by {one.worst:.3g}" for one in checks if not one.holds]:
        raise CannotClear(f"the settlement failed its checks and was withheld: {'; '.join(failed)}")
