"""Finds a day's total among its rows, where it has a date and so reads as midnight."""

import numpy as np
from numpy.typing import NDArray

from app.series.options import Quantity
from app.series.stamps import DAY, Ints, Stamps
from solvers.horizon import Floats

FEWEST_PARTS = 11
FAR_ABOVE_A_PART = 3
ROUNDING = 0.005


def day_totals(stamps: Stamps, numbers: Floats, lines: Ints, quantity: Quantity, notes: list[str]) -> NDArray[np.bool_]:
    """A total is known by being the sum of the day that it opens or closes."""
    at_midnight = (stamps.wall % DAY == 0) & ~np.isnan(numbers)
    is_total = np.zeros(len(numbers), dtype=np.bool_)
    if quantity not in ("kw", "kwh") or not at_midnight.any():
        return is_total
    days = stamps.wall // DAY - stamps.wall.min() // DAY + 1
    inner = (stamps.wall % DAY != 0) & ~np.isnan(numbers)
    size = int(days.max()) + 2
    counts = np.bincount(days[inner], minlength=size)
    sums = np.bincount(days[inner], numbers[inner], size)
    means = np.abs(sums) / np.maximum(counts, 1)
    midnights = np.flatnonzero(at_midnight)
    usual = np.minimum(
        *(np.where(counts[day] >= FEWEST_PARTS, means[day], np.inf) for day in (days[midnights], days[midnights] - 1))
    )
    suspects = midnights[(np.abs(numbers[midnights]) > FAR_ABOVE_A_PART * usual) & (usual > 0)]
    by_day: dict[int, list[int]] = {}
    for row in midnights.tolist() if len(suspects) else ():
        by_day.setdefault(int(days[row]), []).append(row)

    def is_total_of(row: int, day: int) -> bool:
        """The day's own midnight row stands at its start or at its end."""
        own = [numbers[other] for near in (day, day + 1) for other in by_day.get(near, ())[:3] if other != row]
        is_sum = any(abs(sums[day] + part - numbers[row]) <= ROUNDING * abs(numbers[row]) for part in own)
        return counts[day] >= FEWEST_PARTS and is_sum

    totals = [row for row in suspects.tolist() if is_total_of(row, days[row]) or is_total_of(row, days[row] - 1)]
    # One row may match by chance. A file that has totals has them on most days.
    if totals and 2 * len(totals) >= (counts >= FEWEST_PARTS).sum():
        notes.append(f"Rows of totals are left out: {len(totals)}, from line {lines[totals].min()}.")
        is_total[totals] = True
    return is_total
