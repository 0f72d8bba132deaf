"""A request for a dispatch, and what its times mean.

Steps. Step 0 begins at `horizon.start`, and each lasts five real minutes; earlier ones are negative. The wall clock is
that of `timezone`, or else the UTC offset of `horizon.start`. The step of a date and time of day is the first step that
begins when the wall clock shows that time or a later one. A window is the steps from that of `opens` up to, but
without, that of `closes`. A step's base load is that of the wall clock as it begins.

Period. Plans and loads cover the steps from 0 to the latest of: the horizon's end, the step of the start's time of day
on the next date, and the close of every window that overlaps the horizon; rounded up to whole slots.

Event. The event is the slots whose award is above 0. Rebound in other slots is no deviation.

Control. An appliance follows its baseline before step 0, and in every window that does not overlap the horizon. One
that is interruptible or replaceable leaves its baseline only within the horizon.

Groups. Under `group` control, appliances share one switch, and so have equal plans, if their households have the same
`group` (not none) and they agree in kind, `opens`, `closes`, and whichever they have of `wait_minutes`, `steps`,
`shortest_on_steps` and `longest_off_steps`. In a replan they must also have equal pasts, and not have dropped out.
"""

from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from solvers.dispatch.fleet import STEP_MINUTES, Fleet
from solvers.dispatch.layout import lay_out
from solvers.dispatch.past import left_alone
from solvers.fields import FIRST_FAULT, WHOLE, Model, Moment, Name, NonNegativeSeries, ZoneName, refuse
from solvers.horizon import MINUTES_PER_DAY, Horizon, parse
from solvers.money import Currency

LONGEST_HORIZON_MINUTES = 2 * MINUTES_PER_DAY
Step = Annotated[int, Field(strict=True, ge=0, le=100_000), WHOLE]


def _in_order(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    end = 0
    for n, (first, after) in enumerate(runs):
        if not end <= first < after:
            refuse((n,), "must end after it begins, and must not begin before the run before it ends")
        end = after
    return runs


def in_steps(horizon: Horizon) -> Horizon:
    """Validates a horizon that appliances can be switched in."""
    if horizon.slot_minutes % STEP_MINUTES:
        refuse("slot_minutes", f"must be a multiple of {STEP_MINUTES}, the minutes for which an appliance is switched")
    if horizon.start.timestamp() % (60 * STEP_MINUTES):
        refuse("start", "must lie on a five-minute mark")
    if horizon.slots * horizon.slot_minutes > LONGEST_HORIZON_MINUTES:
        refuse("slots", f"a dispatch covers at most {LONGEST_HORIZON_MINUTES // 60} hours")
    return horizon


class Event(Model):
    """When a fleet is asked for."""

    horizon: Annotated[Horizon, AfterValidator(in_steps)]
    """The auction's slots."""


class Dropped(Model):
    household: Name
    appliance: Name


Spans = Annotated[list[tuple[Step, Step]], FIRST_FAULT, AfterValidator(_in_order)]


class Replan(Model):
    """Before step `DispatchRequest.first_free_step`, every appliance does as in `plans`."""

    from_: Moment = Field(alias="from")
    plans: Annotated[dict[Name, Annotated[dict[Name, Spans], FIRST_FAULT]], FIRST_FAULT]
    """The earlier answer's `plans`, whole."""
    dropped: Annotated[list[Dropped], FIRST_FAULT] = Field(default_factory=list)
    """All that the hub no longer controls. From the first free step, an interruptible or replaceable one follows its
    baseline. The others run what is left of each window's steps in a row: at once if they have begun, and otherwise
    from the baseline's start or the first free step, whichever is later."""


class DispatchRequest(Event):
    currency: Currency
    timezone: ZoneName | None = None
    """Whose wall clock the fleet's times are read by. By default, the UTC offset of the horizon's start."""
    award_kwh: NonNegativeSeries
    """The reduction to deliver in each slot."""
    fleet: Fleet
    control: Literal["home", "group"] = "home"
    replan: Replan | None = None

    @property
    def local_horizon(self) -> Horizon:
        return self.horizon.in_zone(self.timezone) if self.timezone else self.horizon

    @property
    def first_free_step(self) -> int:
        """The first step that begins at or after `replan.from`; 0 without a replan."""
        return -((self.horizon.start - self.replan.from_) // timedelta(minutes=STEP_MINUTES)) if self.replan else 0

    @model_validator(mode="after")
    def _replan_fits(self) -> Self:
        if self.replan is None:
            return self
        end = self.horizon.slot_start(self.horizon.slots)
        if not self.horizon.start <= self.replan.from_ <= end:
            refuse(("replan", "from"), f"must lie between {self.horizon.start.isoformat()} and {end.isoformat()}")
        known = {(home.name, appliance.name) for home in self.fleet.households for appliance in home.appliances}
        planned = {(home, appliance) for home, plans in self.replan.plans.items() for appliance in plans}
        for pair in sorted(known ^ planned):
            refuse(("replan", "plans", *pair), "is required" if pair in known else "is not in the fleet")
        for n, gone in enumerate(self.replan.dropped):
            if (gone.household, gone.appliance) not in known:
                refuse(("replan", "dropped", n), f"the fleet has no '{gone.appliance}' of '{gone.household}'")
        return self


class _Outline(Event, extra="ignore"):
    pass


def parse_request(document: Any) -> DispatchRequest:
    """Raises InvalidInput. `DispatchRequest` is also the document's model, for OpenAPI."""
    request = parse(DispatchRequest, document, parse(_Outline, document).horizon)
    if request.replan:
        # This refuses a past that breaks a rule.
        left_alone(lay_out(request.fleet, request.local_horizon), request.replan.plans, request.first_free_step)
    return request
