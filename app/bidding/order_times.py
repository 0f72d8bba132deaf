"""The slots that a line of an order table is for."""

import re
import unicodedata
from collections import defaultdict
from contextlib import suppress
from datetime import UTC, date, datetime

from app.bidding.targets import Target
from app.series.records import Record
from solvers.errors import printable
from solvers.horizon import MINUTES_PER_DAY

SPELLINGS = {
    "slot": [],
    "time": ["time of day", "start", "start time", "from"],
    "end": ["end time", "to", "until"],
    "date": ["day", "delivery date", "delivery day"],
}
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y")
_TIME = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::00)?)?\s*(?:([ap])\.?m\.?)?")


class SlotFinder:
    def __init__(self, target: Target) -> None:
        horizon = target.terms.horizon
        self.any_day = target.any_day
        self.slot_minutes = horizon.slot_minutes
        self.starts = [horizon.slot_start(slot) for slot in range(horizon.slots)]
        self.showing: dict[int, list[int]] = defaultdict(list)
        for slot, start in enumerate(self.starts):
            self.showing[start.hour * 60 + start.minute].append(slot)

    def slots(self, row: Record) -> list[int]:
        """Several where the clock shows the time more than once, and none where it skips the time."""
        found = self._at_time(row) if "time" in row.cells or "slot" not in row.cells else None
        if "slot" in row.cells:
            slot = row.number("slot")
            if not slot.is_integer() or not 0 <= slot < len(self.starts):
                row.refuse("slot", f"{slot:g} is none of the slots, which are 0 to {len(self.starts) - 1}")
            if found is not None and slot not in found:
                row.refuse("slot", f"{slot:g} starts at {self.starts[int(slot)]:%H:%M}, not at this line's time")
            found = [int(slot)]
        return self._on_date(row, found) if found and "date" in row.cells else found or []

    def _at_time(self, row: Record) -> list[int]:
        start, *end = re.split("[-\u2013]", row.text("time"), maxsplit=1)
        minute = _minute(row, "time", start)
        for column, text in [("time", text) for text in end] + [("end", row.cells.get("end", ""))]:
            if text and (_minute(row, column, text) - minute - self.slot_minutes) % MINUTES_PER_DAY:
                row.refuse(column, f"must span one slot of {self.slot_minutes} minutes; write a line for each slot")
        if minute not in self.showing and not self._is_skipped(minute):
            first = self.starts[0]
            last = self.starts[-1]
            every = f"they start every {self.slot_minutes} minutes from {first:%H:%M} to {last:%H:%M}"
            row.refuse("time", f"no slot starts at {minute // 60:02}:{minute % 60:02}; {every}")
        return self.showing.get(minute, [])

    def _is_skipped(self, minute: int) -> bool:
        if minute % self.slot_minutes or minute >= MINUTES_PER_DAY:
            return False
        wall = self.starts[0].replace(hour=minute // 60, minute=minute % 60)
        return wall.replace(fold=0).timestamp() > wall.replace(fold=1).timestamp()

    def _on_date(self, row: Record, slots: list[int]) -> list[int]:
        if self.any_day:
            row.refuse("date", "a bid for every day has no dates; remove the column, or draft for one auction")
        day = _date(row)
        return [slot for slot in slots if self.starts[slot].date() == day] or row.refuse(
            "date", f"this auction has no such slot on {day}; it delivers from {self.starts[0]:%Y-%m-%d %H:%M}"
        )


def _minute(row: Record, column: str, text: str) -> int:
    found = _TIME.fullmatch(unicodedata.normalize("NFKC", text).strip().lstrip("'").lower())
    # A bare number could be an hour counted from 0 or from 1.
    if not found or not (found[2] or found[3]) or (found[3] and not 1 <= int(found[1]) <= 12):
        row.refuse(column, f"'{printable(row.cells[column], 40)}' is no time of day, such as 07:00")
    hour = int(found[1]) % 12 + 12 * (found[3] == "p") if found[3] else int(found[1])
    return hour * 60 + int(found[2] or 0)


def _date(row: Record) -> date:
    text = re.sub(r"[T ]00:00(:00)?$", "", row.text("date"))
    readings = set()
    for form in _DATES:
        with suppress(ValueError):
            readings.add(datetime.strptime(text, form).replace(tzinfo=UTC).date())
    if len(readings) != 1:
        cause = "may have the day or the month first" if readings else "is no date"
        row.refuse("date", f"'{printable(text, 40)}' {cause}; write it as in 2025-01-15")
    return readings.pop()
