from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

ZONE = "Europe/Berlin"


@dataclass
class ReplayClock:
    """The real time, less `behind`."""

    behind: timedelta = timedelta()

    def __call__(self) -> datetime:
        return datetime.now(UTC) - self.behind

    def go_to(self, moment: datetime) -> None:
        self.behind = max(timedelta(), datetime.now(UTC) - moment)
