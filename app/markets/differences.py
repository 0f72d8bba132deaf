"""How two configs differ, in words that a bidder can check."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from app.core.doubts import is_far_off
from solvers.errors import printable
from solvers.horizon import is_series

MAX_LISTED = 10


@dataclass(frozen=True)
class Difference:
    field: str
    before: Any
    after: Any
    """None where the field is not there."""

    def __str__(self) -> str:
        before = _shown(self.before)
        after = _shown(self.after)
        change = f"went from {before} to {after}" if before != after else f"has other values, still {after}"
        return f"{printable(self.field)} {change}"


def differences(before: Any, after: Any, field: str = "") -> Iterator[Difference]:
    """An item of a list goes by its name, where it has one."""
    parts_before = _parts(before)
    parts_after = _parts(after)
    if before is None or after is None:
        # What is new or gone is listed by its values too.
        parts_before = parts_before or ({} if parts_after else None)
        parts_after = parts_after or ({} if parts_before else None)
    if parts_before is None or parts_after is None:
        if before != after:
            yield Difference(field, before, after)
        return
    for key in {**parts_before, **parts_after}:
        yield from differences(parts_before.get(key), parts_after.get(key), f"{field}.{key}".lstrip("."))


def in_words(before: Any, after: Any) -> list[str]:
    sentences = [str(one) for one in differences(before, after)]
    more = len(sentences) - MAX_LISTED
    return [*sentences[:MAX_LISTED], f"{more} more values changed"] if more > 0 else sentences


def price_doubts(before: Any, after: Any) -> list[str]:
    """A sentence for each price that has become many times what it was, or a small part of it."""
    return [
        f"{one}; check for a slipped decimal point or unit"
        for one in differences(before, after)
        if "price" in one.field.rpartition(".")[2] and is_far_off(_size(one.after), _size(one.before))
    ][:MAX_LISTED]


def _parts(value: Any) -> dict[str, Any] | None:
    if isinstance(value, list) and not is_series(value):
        return {str(item.get("name", n) if isinstance(item, dict) else n): item for n, item in enumerate(value)}
    return value if isinstance(value, dict) else None


def _size(value: Any) -> float | None:
    values = value if is_series(value) else [value]
    return fmean(map(abs, values)) if isinstance(values[0], int | float) else None


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    if is_series(value):
        return f"{value[0]:g}" if min(value) == max(value) else f"between {min(value):g} and {max(value):g}"
    if isinstance(value, dict | list):
        return "something of its own"
    return f"{value:.10g}" if isinstance(value, float) else printable(str(value))
