"""What one member's meter says of a slot, and what it would have said without a call to reduce."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo

from app.metering.tables import Register
from solvers.horizon import is_weekend

Readings = Mapping[tuple[Register, datetime], float]
"""The kWh of one carrier, by register and the slot's start in UTC."""
KWH_DECIMALS = 9
BASELINE_WINDOW_DAYS = 28
MOST_LIKE_DAYS = 5
FEWEST_LIKE_DAYS = 3
NO_BASELINE = (
    f"no baseline: none was uploaded, and fewer than {FEWEST_LIKE_DAYS} like days without an award "
    f"in the {BASELINE_WINDOW_DAYS} days before have a reading"
)


def exact_kwh(kwh: float) -> Fraction:
    return Fraction(f"{kwh:.{KWH_DECIMALS}f}")


class NotMeasured(Exception):
    """The readings give no figure for a slot. The message says why."""


class Meter:
    """One member's readings of one carrier."""

    def __init__(self, readings: Readings, zone: ZoneInfo) -> None:
        self._readings = readings
        self._zone = zone
        self._read_on = {(register, start.astimezone(zone).date()) for register, start in readings}

    def net_kwh(self, start: datetime, expected: Register | None) -> Fraction:
        """Taken less given. A register may be absent for a whole day, unless it is the one that is `expected`."""
        taken = self._readings.get(("taken", start))
        given = self._readings.get(("given", start))
        if taken is None and given is None:
            raise NotMeasured("no reading")
        absent: Register | None = "taken" if taken is None else "given" if given is None else None
        if absent and (absent == expected or (absent, start.astimezone(self._zone).date()) in self._read_on):
            raise NotMeasured(f"no reading of energy {absent}")
        return exact_kwh(taken or 0) - exact_kwh(given or 0)

    def given_kwh(self, start: datetime) -> float:
        return self._readings.get(("given", start), 0.0)

    def baseline_kwh(self, start: datetime, award_days: Collection[date]) -> Fraction:
        """The uploaded baseline, or else the mean of the same slot on earlier like days without an award."""
        if (uploaded := self._readings.get(("baseline", start))) is not None:
            return exact_kwh(uploaded)
        wall = start.astimezone(self._zone)
        found = []
        for days in range(1, BASELINE_WINDOW_DAYS + 1):
            earlier = wall - timedelta(days=days)
            moment = earlier.astimezone(UTC)
            alike = is_weekend(earlier) == is_weekend(wall)
            skipped_by_the_clock = moment.astimezone(self._zone).time() != wall.time()
            if not alike or skipped_by_the_clock or earlier.date() in award_days:
                continue
            with suppress(NotMeasured):
                found.append(self.net_kwh(moment, "taken"))
            if len(found) == MOST_LIKE_DAYS:
                break
        if len(found) < FEWEST_LIKE_DAYS:
            raise NotMeasured(NO_BASELINE)
        return sum(found, Fraction()) / len(found)
