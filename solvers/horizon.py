"""The slots that an auction covers, and how a 24-hour day is laid onto them by the wall clock."""

import calendar
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError, ValidationInfo

from solvers.errors import from_validation, invalid
from solvers.fields import FIRST_YEAR, LAST_YEAR, WHOLE, Model, Moment, known_zone
from solvers.limits import MOST_SLOTS
from solvers.rules_versions import CURRENT_RULES

Floats = NDArray[np.float64]
MINUTES_PER_DAY = 24 * 60
SlotMinutes = Annotated[int, Field(strict=True, ge=1, le=MINUTES_PER_DAY), WHOLE]
M = TypeVar("M", bound=BaseModel)


class Horizon(Model):
    start: Moment
    slot_minutes: SlotMinutes
    slots: Annotated[int, Field(strict=True, ge=1, le=MOST_SLOTS), WHOLE]

    @property
    def hours(self) -> float:
        """The length of one slot."""
        return self.slot_minutes / 60

    def array(self, series: float | Sequence[float]) -> Floats:
        """A series with one value for each slot."""
        return np.full(self.slots, series, dtype=np.float64)

    def slot_start(self, slot: int) -> datetime:
        """Counted in UTC, because wall-clock arithmetic skips and repeats hours. Slot `slots` is the end."""
        moment = self.start.astimezone(UTC) + timedelta(minutes=self.slot_minutes * int(slot))
        return moment.astimezone(self.start.tzinfo)

    def label(self, slot: int) -> str:
        """A slot as a person would name it: "07:00 (slot 7)"."""
        return f"{self.slot_start(slot):%H:%M} (slot {slot})"

    def in_zone(self, zone: str) -> "Horizon":
        """The same slots, labelled by that zone's wall clock."""
        return self.model_copy(update={"start": self.start.astimezone(ZoneInfo(zone))})


def is_weekend(day: date) -> bool:
    return day.weekday() >= calendar.SATURDAY


def day_horizon(day: date, zone: str, slot_minutes: int) -> Horizon:
    """A delivery day, which has 23, 24 or 25 hours."""
    try:
        known_zone(zone)
    except ValueError as error:
        raise invalid("timezone", str(error)) from None
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise invalid("date", f"must lie between the years {FIRST_YEAR + 1} and {LAST_YEAR - 1}")
    start, end = (datetime.combine(d, time.min, ZoneInfo(zone)).astimezone(UTC) for d in (day, day + timedelta(1)))
    slots, rest = divmod(end - start, timedelta(minutes=slot_minutes))
    if rest or not slots:
        hours = (end - start) / timedelta(hours=1)
        raise invalid("slot_minutes", f"{slot_minutes} minutes do not divide the {hours:g} hours of {day} in {zone}")
    return Horizon(start=start, slot_minutes=slot_minutes, slots=slots).in_zone(zone)


def horizon_of(info: ValidationInfo) -> Horizon:
    """The horizon against which `parse` is validating."""
    if not info.context:
        raise TypeError("this model depends on a horizon: build it with solvers.horizon.parse")
    horizon: Horizon = info.context["horizon"]
    return horizon


def parse(
    model: type[M], document: Any, horizon: Horizon | None = None, at: str = "", rules_version: int = CURRENT_RULES
) -> M:
    """Validates a document, with its series held against the horizon. `at` is its place in a larger document."""
    context = {"horizon": horizon, "rules_version": rules_version} if horizon else None
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        raise from_validation(error.errors(include_input=False, include_url=False)).under(at) from None


def day_slots(horizon: Horizon) -> list[int]:
    """For each slot, the slot of a 24-hour day that shows the same time on the wall."""
    starts = (horizon.slot_start(slot) for slot in range(horizon.slots))
    return [(start.hour * 60 + start.minute) // horizon.slot_minutes for start in starts]


def lay_series(document: Any, horizon: Horizon) -> Any:
    """A skipped hour's values are dropped, and a repeated hour's are used twice. Lists of other lengths stay."""
    per_day = MINUTES_PER_DAY // horizon.slot_minutes
    slots = day_slots(horizon)

    def lay(value: Any) -> Any:
        if is_series(value):
            return [value[slot] for slot in slots] if len(value) == per_day else value
        if isinstance(value, list):
            return [lay(item) for item in value]
        return {key: lay(item) for key, item in value.items()} if isinstance(value, dict) else value

    return lay(document)


def is_series(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], int | float)
