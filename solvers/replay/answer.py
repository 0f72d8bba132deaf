"""What a replay answers. Amounts are decimal strings in its currency, and a saving is against going alone."""

from datetime import date
from typing import Literal, get_args

from solvers.result import Output

WayName = Literal["alone", "pro_rata", "fixed", "optimal", "uniform", "nucleolus", "shapley", "vcg"]
WAYS: tuple[WayName, ...] = get_args(WayName)
WAY_TITLES: dict[WayName, str] = {
    "alone": "Each alone",
    "pro_rata": "Key: in proportion",
    "fixed": "Key: fixed shares",
    "optimal": "Key: fixed shares, handed on",
    "uniform": "Market: uniform prices",
    "nucleolus": "Market: nucleolus",
    "shapley": "Market: Shapley value",
    "vcg": "Market: VCG",
}


class Cost(Output):
    cost: str
    saved: str


class Way(Cost):
    """`cost` is the sum of the members' costs."""

    operator_deficit: str
    """What the members' payments leave of the grid bills. Only `vcg` has one."""
    share_of_limit: float | None
    """The saving less any deficit, over that of perfect foresight."""
    losers: list[str]
    """The members who pay more than alone over the whole period."""
    self_sufficiency: float | None
    """The part of what the meter file shows as taken that no longer comes from the grid."""
    peak_kw: float
    par: float | None
    """These two are of what comes from the grid."""
    saved_by_month: dict[str, str]
    members: dict[str, Cost]
    warnings: list[str]


class Gap(Output):
    """A member's slots without a reading. In every way, its forecast stands in for them, or 0 where it has none."""

    member: str
    slots: int
    days: int
    first_day: date
    last_day: date


class Replay(Output):
    currency: str
    first_day: date
    last_day: date
    slot_minutes: int
    cost_alone: str
    ways: dict[WayName, Way]
    perfect_foresight: Cost
    gaps: list[Gap]
    assumptions: list[str]
