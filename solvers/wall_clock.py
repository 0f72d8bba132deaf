"""Lays what is written for a 24-hour day onto other slots, by the wall clock."""

from typing import Any

from solvers.horizon import MINUTES_PER_DAY, Horizon


def day_slots(horizon: Horizon) -> list[int]:
    """For each slot, the slot of a 24-hour day that shows the same time on the wall."""
    starts = (horizon.slot_start(slot) for slot in range(horizon.slots))
    return [(start.hour * 60 + start.minute) // horizon.slot_minutes for start in starts]


def lay_series(document: Any, horizon: Horizon) -> Any:
    """A skipped hour's values are dropped, and a repeated hour's are used twice. Lists of other lengths stay."""
    per_day, slots = MINUTES_PER_DAY // horizon.slot_minutes, day_slots(horizon)

    def lay(value: Any) -> Any:
        if is_series(value):
            return [value[slot] for slot in slots] if len(value) == per_day else value
        if isinstance(value, list):
            return [lay(item) for item in value]
        return {key: lay(item) for key, item in value.items()} if isinstance(value, dict) else value

    return lay(document)


def is_series(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], int | float)
