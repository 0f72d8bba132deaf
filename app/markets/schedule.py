"""When each delivery day's auction opens and closes, by the market's wall clock."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field

from solvers.explain.counts import counted
from solvers.fields import FIRST_YEAR, LAST_YEAR, WHOLE, Model, written_as_iso

ONE_DAY = timedelta(days=1)


class Schedule(Model):
    gate_time: Annotated[str, Field(strict=True, pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9])?$")]
    """The wall-clock time at which the gate closes, as HH:MM."""
    days_ahead: Annotated[int, Field(strict=True, ge=1, le=30), WHOLE] = 1
    """The gate closes this many days before the delivery day."""
    open_days: Annotated[int, Field(strict=True, ge=1, le=30), WHOLE] = 1
    """Bidding opens this many days before the gate, at the same time of day."""

    def gate(self, delivery: date, zone: str) -> datetime:
        """A time that the clock skips comes as much later as the clock jumped; one that it repeats, the first time."""
        wall = datetime.combine(delivery - self.days_ahead * ONE_DAY, time.fromisoformat(self.gate_time))
        return wall.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)

    def opening(self, delivery: date, zone: str) -> datetime:
        return self.gate(delivery - self.open_days * ONE_DAY, zone)

    def in_words(self) -> str:
        ahead = "on the day" if self.days_ahead == 1 else f"{self.days_ahead} days"
        opening = counted(self.open_days, "day")
        return f"Bidding now closes at {self.gate_time}, {ahead} before delivery, and opens {opening} before that"

    def first_delivery(self, moment: datetime, zone: str) -> date:
        """The first day whose gate is still ahead."""
        day = moment.astimezone(ZoneInfo(zone)).date()
        while self.gate(day, zone) <= moment:
            day += ONE_DAY
        return day


Day = Annotated[date, Field(gt=date(FIRST_YEAR, 1, 1), lt=date(LAST_YEAR, 12, 31)), BeforeValidator(written_as_iso)]
