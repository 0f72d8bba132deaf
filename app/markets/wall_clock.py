"""Lays lists that cover a 24-hour day onto the days on which the clock changes."""

from collections.abc import Iterator
from typing import Any

from solvers.errors import invalid
from solvers.horizon import MINUTES_PER_DAY, Horizon
from solvers.limits import MOST_NESTING


def day_slots(horizon: Horizon) -> list[int]:
    """For each slot, the slot of a 24-hour day that shows the same time on the wall."""
    starts = (horizon.slot_start(slot) for slot in range(horizon.slots))
    return [(start.hour * 60 + start.minute) // horizon.slot_minutes for start in starts]


def lay_onto(document: Any, horizon: Horizon) -> Any:
    """A skipped hour's values are dropped, and a repeated hour's are used twice. Other lists are left as they are."""
    per_day, rest = divmod(MINUTES_PER_DAY, horizon.slot_minutes)
    if rest or horizon.slots == per_day or not _is_one_day(horizon):
        return document
    slots = day_slots(horizon)

    def lay(value: Any) -> Any:
        if _is_series(value):
            return [value[slot] for slot in slots] if len(value) == per_day else value
        if isinstance(value, list):
            return [lay(item) for item in value]
        return {key: lay(item) for key, item in value.items()} if isinstance(value, dict) else value

    return lay(document)


def series_lengths(document: Any, depth: int = 0) -> Iterator[int]:
    if depth > MOST_NESTING:
        raise invalid("config", f"is nested more than {MOST_NESTING} deep")
    if _is_series(document):
        yield len(document)
    elif isinstance(document, list | dict):
        for item in document.values() if isinstance(document, dict) else document:
            yield from series_lengths(item, depth + 1)


def _is_series(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], int | float)


def _is_one_day(horizon: Horizon) -> bool:
    # By dates, not by times: where the clock skips midnight itself, the day begins at 01:00.
    before, first, last, after = (horizon.slot_start(n).date() for n in (-1, 0, horizon.slots - 1, horizon.slots))
    return before < first == last < after
