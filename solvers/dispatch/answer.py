"""What a dispatch answers. `solvers.dispatch.request` defines steps, the period and the event."""

from typing import Literal

from solvers.horizon import Horizon
from solvers.result import BeforeAndAfter, Check, Load, Output

Plans = dict[str, dict[str, list[tuple[int, int]]]]


class BoilerUse(Output):
    heat_kwh: list[float]
    """In each slot of the horizon."""
    result: str
    """All the heat times (heat_price - gas_price / efficiency), rounded once. A loss is negative."""


class Quality(Output):
    """How close the plan is, and how close any plan could be. Both are taken over the event's slots."""

    worst_deviation_kwh: float
    """The largest, without its sign."""
    rms_deviation_kwh: float
    """The root of the mean square, which is what the search lowers."""
    rms_bound_kwh: float
    """Proven: no plan that keeps the rules has a lower `rms_deviation_kwh`."""


class Dispatch(Output):
    currency: str
    horizon: Horizon
    control: Literal["home", "group"]
    step_minutes: int
    period: Horizon
    """The whole day with its rebound: the horizon's start and slot length, and more slots."""
    plans: Plans
    """For every household and each of its appliances, the runs [first step, step after the last] in which it is on
    during the period. Runs are in order and do not touch."""
    award_kwh: list[float]
    reduction_kwh: list[float]
    """Baseline less plan, over all appliances, in each slot of the horizon. Rebound is negative."""
    deviation_kwh: list[float]
    """Reduction less award; 0 in a slot without an award."""
    shortfall_kwh: list[float]
    """The deviation's negative part, as a positive number."""
    given_up_kwh: dict[str, float]
    """For each of the four kinds: the energy of the event's steps in which a baseline is on and the plan is off."""
    compensation: dict[str, str]
    """What every household is paid: the energy that its appliances gave up, times their kinds' rates, rounded once."""
    total_compensation: str
    """The sum of the rounded amounts."""
    boiler: BoilerUse | None
    """Null if the fleet has none."""
    load_kw: Load
    """The mean of base load plus appliances in each slot of the period: by the baselines, and by the plans."""
    par: BeforeAndAfter
    """Peak over mean of `load_kw`; null when the mean is 0."""
    quality: Quality
    checks: list[Check]
    warnings: list[str]
