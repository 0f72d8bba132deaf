"""From a file's intervals to a market's slots."""

from datetime import tzinfo

import numpy as np

from app.series.intervals import Intervals
from app.series.stamps import DAY, Ints
from app.series.zones import clock_of
from solvers.errors import invalid
from solvers.horizon import Floats

MOST_SLOTS_IN_FILE = 1_000_000


def slot_means(rows: Intervals, summed: bool, zone: tzinfo, slot_seconds: int) -> tuple[Ints, Floats]:
    """The starts of the slots that are fully covered, and their means over time. Sums become rates per hour."""
    lengths = rows.ends - rows.starts
    grid = _grid(rows, zone, slot_seconds)
    first = np.searchsorted(grid + slot_seconds, rows.starts, "right")
    counts = np.searchsorted(grid, rows.ends) - first
    row = np.repeat(np.arange(len(first)), counts)
    slot = np.arange(len(row)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    shared = np.minimum(rows.ends[row], grid[slot] + slot_seconds) - np.maximum(rows.starts[row], grid[slot])
    rates = rows.numbers * (3600 / lengths) if summed else rows.numbers
    full = np.bincount(slot, shared, len(grid)) == slot_seconds
    means = np.bincount(slot, rates[row] * (shared / slot_seconds), len(grid))
    return grid[full], means[full].astype(np.float64)


def _grid(rows: Intervals, zone: tzinfo, slot_seconds: int) -> Ints:
    """Slots count from each local midnight. Only the days that the rows touch get any."""
    clock = clock_of(zone, np.append(rows.starts, rows.ends.max()))
    first, last = ((utc + clock.offset_at(utc)) // DAY for utc in (rows.starts, rows.ends - 1))
    origin = first.min()
    size = last.max() - first.min() + 2
    open_rows = np.cumsum(np.bincount(first - origin, minlength=size) - np.bincount(last - origin + 1, minlength=size))
    days = (origin + np.flatnonzero(open_rows)) * DAY
    midnights = clock.to_utc(days)
    counts = (clock.to_utc(days + DAY) - midnights) // slot_seconds
    if counts.sum() > MOST_SLOTS_IN_FILE:
        raise invalid("file", f"its days hold more than {MOST_SLOTS_IN_FILE:,} slots; split it")
    within: Ints = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(midnights, counts) + within * slot_seconds
