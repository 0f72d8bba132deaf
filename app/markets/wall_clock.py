"""The lists in a market's config, and how they fit an auction's horizon."""

from collections.abc import Iterator
from typing import Any

from solvers.errors import invalid
from solvers.horizon import Horizon, is_series, lay_series
from solvers.limits import MOST_NESTING


def lay_onto(document: Any, horizon: Horizon) -> Any:
    """Lays a config's lists for a 24-hour day onto a horizon.

    Only a whole day is laid: on any other horizon, a list must have one value for each slot.
    """
    return lay_series(document, horizon) if _is_one_day(horizon) else document


def series_lengths(document: Any, depth: int = 0) -> Iterator[int]:
    if depth > MOST_NESTING:
        raise invalid("config", f"is nested more than {MOST_NESTING} deep")
    if is_series(document):
        yield len(document)
    elif isinstance(document, list | dict):
        for item in document.values() if isinstance(document, dict) else document:
            yield from series_lengths(item, depth + 1)


def _is_one_day(horizon: Horizon) -> bool:
    # By dates, not by times: where the clock skips midnight itself, the day begins at 01:00.
    before, first, last, after = (horizon.slot_start(n).date() for n in (-1, 0, horizon.slots - 1, horizon.slots))
    return before < first == last < after
