"""A meter's running total: how it is known, and the energy between its readings."""

import re

import numpy as np

from app.series.stamps import Ints
from app.series.words import plain_words
from solvers.errors import invalid
from solvers.explain.counts import counted
from solvers.horizon import Floats

FAR_ABOVE_A_STEP = 200
OUTSIZED_STEP = 1_000
FEWEST_RISES = 12
"""Without a high level, only so many rises with hardly a fall give a total away."""
GLITCH_READINGS = 200
LONGEST_GAP_STEPS = 1.5
_SAYS_SO = re.compile(r"za?e?hlerstand|meterstand|cumul|kumul|running total|totali[sz]er|lifetime")


def refuse_if_one(numbers: Floats, heading: str) -> None:
    """`numbers` are in the file's order, which may be the newest first."""
    readings = numbers[~np.isnan(numbers)]
    is_named = _SAYS_SO.search(plain_words(heading)) and len(readings) > 1 and _rarely_falls(np.diff(readings), 4)
    if is_named or _only_grows(readings) or _only_grows(readings[::-1]):
        raise invalid(
            "running_total",
            "the values only grow, like a meter's running total; set running_total to read its differences, or turn "
            "it off if each really is the energy of one interval",
        )


def _rarely_falls(steps: Floats, rises_per_fall: int) -> bool:
    fewer, more = sorted([int((steps < 0).sum()), int((steps > 0).sum())])
    return fewer * rises_per_fall <= more


def _only_grows(readings: Floats) -> bool:
    steps = np.diff(readings)
    rises = steps[steps > 0]
    falls = int((steps < 0).sum())
    if len(readings) < 6 or len(rises) < 3:
        return False
    if 3 * falls <= len(rises) and np.quantile(readings, 0.75) > FAR_ABOVE_A_STEP * np.median(rises):
        return True
    # An even ramp is what people type to try a program, and no meter counts like that.
    is_even = np.ptp(rises) <= 1e-6 * rises.max()
    return len(rises) >= FEWEST_RISES and 8 * falls <= len(rises) and not is_even


def energy_between(readings: Floats, seconds: Ints, notes: list[str]) -> Floats:
    """One fewer than the readings, which are in order of time. NaN for a reset, a glitch and a gap."""
    readings = readings.copy()
    steps = np.diff(readings[~np.isnan(readings)])
    if len(steps) > 5 and 4 * (steps < 0).sum() > len(steps):
        raise invalid("running_total", "the values fall too often for a running total; turn this off")
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    lost = np.isnan(readings).sum()
    if np.nanmax(readings, initial=0) > FAR_ABOVE_A_STEP * usual:
        _drop_stuck_zeros(readings, usual)
    _drop_glitches(readings)
    energy = np.diff(readings)
    is_break = (energy < 0) | (energy > OUTSIZED_STEP * usual)
    if count := int(is_break.sum() + np.isnan(readings).sum() - lost):
        notes.append(f"The running total falls or leaps in {counted(count, 'place')}; the slots there are missing.")
    gaps = np.diff(seconds)
    is_gap = gaps > LONGEST_GAP_STEPS * np.median(gaps)
    if is_gap.any():
        notes.append("Where readings are left out, the slots between the others are missing.")
    # The subtraction of two large readings leaves noise in the last digits.
    return np.where(is_break | is_gap, np.nan, energy.round(9))


def _drop_stuck_zeros(readings: Floats, usual: float) -> None:
    """A logger writes 0 where it gets no answer. A new meter's 0 is followed by small readings, and stays."""
    real = np.flatnonzero(readings > 0)
    zeros = np.flatnonzero(readings == 0)
    following = np.append(readings[real], np.inf)[np.searchsorted(real, zeros)]
    readings[zeros[following > FAR_ABOVE_A_STEP * usual]] = np.nan


def _drop_glitches(readings: Floats) -> None:
    """Those that dip and come back in one leap, or leap and fall back."""
    places = np.flatnonzero(~np.isnan(readings))
    values = readings[places]
    steps = np.diff(values)
    for fall in np.flatnonzero(steps < 0).tolist():
        half = -steps[fall] / 2
        after = slice(fall + 1, fall + 1 + GLITCH_READINGS)
        back = np.flatnonzero(values[1:][after] >= values[fall])
        if len(back) and steps[after][back[0]] >= half:
            readings[places[fall + 1 : fall + 2 + back[0]]] = np.nan
        first = max(fall - GLITCH_READINGS, 0)
        below = np.flatnonzero(values[first:fall] <= values[fall + 1])
        if len(below) and steps[first + below[-1]] >= half:
            readings[places[first + below[-1] + 1 : fall + 1]] = np.nan
