"""From a file's intervals to a market's slots."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from app.series.intervals import Intervals
from app.series.stamps import DAY, Ints
from app.series.zones import clock_of
from solvers.errors import invalid
from solvers.horizon import Floats

MOST_SLOTS_IN_FILE = 1_000_000


@dataclass(frozen=True)
class Overlaps:
    """How a file's rows lie on the slots. Every column that has these rows can use it."""

    starts: Ints
    """Of the slots that are fully covered."""
    row: Ints
    slot: Ints
    share: Floats
    """These three have an entry for each pair of a row and a slot that meet: the part of the slot that they share."""
    rows_per_hour: Floats
    full: NDArray[np.bool_]

    def means(self, numbers: Floats, summed: bool) -> Floats:
        """The slots' means over time, NaN where any of their rows is. Sums become rates per hour."""
        rates = numbers * self.rows_per_hour if summed else numbers
        return np.bincount(self.slot, rates[self.row] * self.share, len(self.full))[self.full].astype(np.float64)


def slot_means(rows: Intervals, summed: bool, zone: tzinfo, slot_seconds: int) -> tuple[Ints, Floats]:
    """The starts of the slots that are fully covered, and their means over time. Sums become rates per hour."""
    found = overlaps(rows, zone, slot_seconds)
    means = found.means(rows.numbers, summed)
    return found.starts[~np.isnan(means)], means[~np.isnan(means)]


def overlaps(rows: Intervals, zone: tzinfo, slot_seconds: int) -> Overlaps:
    grid = _grid(rows, zone, slot_seconds)
    first = np.searchsorted(grid + slot_seconds, rows.starts, "right")
    counts = np.searchsorted(grid, rows.ends) - first
    row = np.repeat(np.arange(len(first)), counts)
    slot = np.arange(len(row)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    shared = np.minimum(rows.ends[row], grid[slot] + slot_seconds) - np.maximum(rows.starts[row], grid[slot])
    full = np.bincount(slot, shared, len(grid)) == slot_seconds
    return Overlaps(grid[full], row, slot, shared / slot_seconds, 3600 / (rows.ends - rows.starts), full)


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
