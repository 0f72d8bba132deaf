"""The stretch of real time that each row stands for."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from app.series import running_totals
from app.series.day_totals import day_totals
from app.series.options import Quantity, SeriesOptions
from app.series.sides import Side, read_side
from app.series.stamps import DAY, HOUR, NO_OFFSET, Ints, Stamps, commonest, commonest_step
from app.series.times import Times
from app.series.zones import Clock, clock_of, localize, moment, standard_time, zone_named
from solvers.errors import invalid
from solvers.horizon import Floats

STEADY_ROWS = 12
MOST_CLASHING = 0.34
"""With a larger share of rows that contradict each other, a file holds two series."""


@dataclass(frozen=True)
class Intervals:
    """In order, without overlaps, and each with a value."""

    starts: Ints
    ends: Ints
    numbers: Floats
    side: Side
    zone: str
    rows: Ints
    """Where each stands in the table. Those of a running total are its readings, and so one more."""
    is_total: bool = False

    def values_of(self, column: Floats, notes: list[str]) -> Floats:
        """For each interval, from a column of the table. NaN where it has none."""
        if self.is_total:
            return running_totals.energy_between(column[self.rows], np.append(self.starts, self.ends[-1]), notes)
        return column[self.rows]


def read_intervals(
    times: Times,
    numbers: Floats,
    lines: Ints,
    quantity: Quantity,
    market: tzinfo,
    options: SeriesOptions,
    notes: list[str],
) -> Intervals:
    stamps = times.stamps
    side: Side = "end"
    if not options.running_total:
        is_total = day_totals(stamps, numbers, lines, quantity, notes)
        numbers = np.where(is_total, np.nan, numbers)
        parts = replace(times, stamps=replace(stamps, wall=stamps.wall[~is_total], offset=stamps.offset[~is_total]))
        side = read_side(parts, quantity, _zone_of(times, market, options), market, options, notes)
    filled = ~np.isnan(numbers)
    utc, rows, clock, zone = _in_utc(times, numbers, lines, quantity, market, side, options, notes)
    if options.running_total:
        return _between_readings(times, utc, rows[filled[rows]], numbers, clock, zone, notes)
    if times.ends:
        lengths = _stated_lengths(stamps, times.ends, utc, clock, rows)
    else:
        lengths = _steps(utc[rows], clock, side, times.counted_step or 60 * (options.step_minutes or 0), notes)
    rows, lengths = rows[filled[rows]], lengths[filled[rows]]
    starts = utc[rows] - lengths * (side == "end")
    if (lengths <= 0).any():
        raise invalid(f"line {lines[rows][lengths <= 0][0]}", "does not end after it starts")
    again = np.append(False, (np.diff(starts) == 0) & (np.diff(lengths) == 0) & (np.diff(numbers[rows]) == 0))
    if again.any():
        notes.append(f"Rows that repeat another are counted once: {again.sum()}, such as line {lines[rows][again][0]}.")
    order = np.flatnonzero(~again)[np.argsort(starts[~again], kind="stable")]
    rows = rows[order]
    ends = (starts + lengths)[order]
    starts = starts[order]
    kept = _without_clashes(starts, ends, lines[rows], market, notes)
    return Intervals(starts[kept], ends[kept], numbers[rows[kept]], side, zone, rows[kept])


def _zone_of(times: Times, market: tzinfo, options: SeriesOptions) -> tzinfo:
    return zone_named(options.file_timezone, "file_timezone") if options.file_timezone else times.zone or market


def _in_utc(
    times: Times,
    numbers: Floats,
    lines: Ints,
    quantity: Quantity,
    market: tzinfo,
    side: Side,
    options: SeriesOptions,
    notes: list[str],
) -> tuple[Ints, Ints, Clock, str]:
    """Each row's time, the rows whose time is certain in their order, and the file's clock with its name."""
    stamps = times.stamps
    filled = ~np.isnan(numbers)
    zone = _zone_of(times, market, options)
    is_stated = bool(options.file_timezone or times.zone)
    bare = bool((stamps.offset == NO_OFFSET).any())
    clock = clock_of(zone, stamps.wall)
    if times.counted_step:
        stamps = _counted_through(stamps, clock, times.counted_step)
    are_ends = side == "end" and not options.running_total
    utc, skipped, doubtful = localize(stamps, clock, are_ends)
    wrong = skipped & filled
    found = (
        f"line {lines[wrong][0]} has a value at {moment(stamps.wall[wrong][0]):%Y-%m-%d %H:%M}, which {zone} skips"
        if wrong.any()
        else ""
    )
    if found and (options.file_timezone or _are_strays(stamps, numbers, skipped, clock)):
        notes.append(f"Rows in the hour that the clock skips are left out: {found}.")
    elif found:
        steady = standard_time(zone, clock)
        if is_stated or quantity not in ("temperature", "irradiance"):
            raise invalid(
                "file_timezone",
                f"{found}; set file_timezone to {zone} if the file follows summer time and that row is a stray, or to "
                f"the one clock that it keeps all year, such as UTC or {steady}",
            )
        notes.append(f"The file is taken to keep standard time all year: {found}.")
        zone = steady
        clock = clock_of(steady, stamps.wall)
        utc, skipped, doubtful = localize(stamps, clock, are_ends)
    if bare and not is_stated and zone is market:
        notes.append(f"The file names no time zone, so its times are taken to be those of {zone}.")
    if (lost := doubtful & filled).any():
        notes.append(f"Line {lines[lost][0]} may be either pass of a repeated hour. Such rows are left out.")
    rows = np.flatnonzero(~skipped & ~doubtful)
    rows = rows[np.argsort(utc[rows], kind="stable")]
    if not filled[rows].any():
        raise invalid("file", "has no value at a time that is certain")
    return utc, rows, clock, str(zone) if bare else "the offsets in the file"


def _are_strays(stamps: Stamps, numbers: Floats, skipped: NDArray[np.bool_], clock: Clock) -> bool:
    """Whether the file follows the clock all the same. One that ignores it fills the hour as it does any other."""
    wrong = skipped & ~np.isnan(numbers)
    step = commonest_step(stamps.wall)
    springs = len(np.unique(stamps.wall[wrong] // DAY))
    if step and len(np.unique(stamps.wall[wrong])) * step < springs * HOUR:
        return True
    others = numbers[~skipped & ~np.isnan(numbers)]
    if not numbers[wrong].any() and len(others) and others.all():
        return True
    autumns = (clock.changes + clock.offsets[1:])[clock.offsets[1:] < clock.offsets[:-1]]
    walls, counts = np.unique(stamps.wall, return_counts=True)
    twice = walls[counts == 2]
    return 10 * len(twice) < len(walls) and any(((twice >= low) & (twice <= low + HOUR)).any() for low in autumns)


def _between_readings(
    times: Times, utc: Ints, rows: Ints, readings: Floats, clock: Clock, zone: str, notes: list[str]
) -> Intervals:
    """A running total is read at a moment, which is the end of its row where the row has one."""
    seconds = utc[rows] + (
        _stated_lengths(times.stamps, times.ends, utc, clock, rows) if times.ends else times.counted_step
    )
    seconds, first, counts = np.unique(seconds, return_index=True, return_counts=True)
    if len(seconds) < 2:
        raise invalid("running_total", "needs at least two readings")
    if 4 * (counts > 1).sum() > len(counts) and len(np.unique(readings[rows])) > len(seconds):
        raise invalid("rows", "each time has several readings; set rows to one meter")
    return Intervals(seconds[:-1], seconds[1:], np.zeros(len(seconds) - 1), "end", zone, rows[first], is_total=True)


def _without_clashes(starts: Ints, ends: Ints, lines: Ints, market: tzinfo, notes: list[str]) -> NDArray[np.bool_]:
    """Which rows to keep. A whole day's row gives way to its parts; other rows that overlap spoil each other."""
    kept = np.ones(len(starts), dtype=np.bool_)
    if not (starts[1:] < ends[:-1]).any():
        return kept
    is_day = ends - starts >= DAY - HOUR
    parts = starts[~is_day]
    kept &= ~is_day | (np.searchsorted(parts, starts) == np.searchsorted(parts, ends))
    if not kept.all():
        notes.append(f"Rows of totals are left out: {(~kept).sum()}, from line {lines[~kept].min()}.")
    rows = np.flatnonzero(kept)
    meets_earlier = np.append(False, starts[rows][1:] < np.maximum.accumulate(ends[rows])[:-1])
    clashing = rows[meets_earlier | np.append(starts[rows][1:] < ends[rows][:-1], False)]
    if len(clashing):
        one, other = lines[clashing[:2]]
        found = f"gives a second value for {moment(starts[clashing[1]], market):%Y-%m-%d %H:%M}, after line {one}"
        if len(clashing) > MOST_CLASHING * len(rows):
            raise invalid(f"line {other}", f"{found}; remove one, or set rows")
        notes.append(f"Rows that contradict each other are left out: {len(clashing)}. Line {other} {found}.")
        kept[clashing] = False
    return kept


def _counted_through(stamps: Stamps, clock: Clock, step: int) -> Stamps:
    """Hours numbered 1 to 23 or 1 to 25 count the time since midnight, whatever the clock does."""
    offset = stamps.offset.copy()
    for change, before, after in zip(clock.changes, clock.offsets, clock.offsets[1:], strict=False):
        midnight = (change + before - 1) // DAY * DAY
        length = DAY + before - after
        rows = np.flatnonzero((stamps.wall >= midnight) & (stamps.wall < midnight + DAY))
        if after > before and len(rows) and stamps.wall[rows].max() + step == midnight + length:
            offset[rows] = before
        elif after < before and len(rows):
            # Hour 25 reads as the next day's hour 1, and is told from it by standing beside hour 24.
            last = rows[stamps.wall[rows].argmax()]
            onward = 1 if last >= rows[stamps.wall[rows].argmin()] else -1
            extra = np.flatnonzero((stamps.wall >= midnight + DAY) & (stamps.wall < midnight + length))
            count = (before - after) // step
            closes = len(extra) == 2 * count or (len(extra) == count and stamps.wall.max() < midnight + length)
            if closes:
                offset[rows] = offset[extra[::onward][:count]] = before
    return Stamps(stamps.wall, offset)


def _stated_lengths(starts: Stamps, ends: Stamps, utc: Ints, clock: Clock, rows: Ints) -> Ints:
    lengths = (ends.wall - starts.wall)[rows]
    begin = utc[rows]
    # An end may be the last second or the last minute inside the interval.
    lengths += lengths % 60 == 59
    lengths += 60 * ((lengths % 300 == 240) & (lengths > 240))
    usual = commonest(lengths)
    exact = (starts.offset[rows] != NO_OFFSET) & (ends.offset[rows] != NO_OFFSET)
    # Exports write the end of the row that meets a clock change in every way, wrong ones too. Its neighbour is right.
    neighbour = np.append(usual, np.where(lengths > 0, lengths, usual)[:-1])
    meets = (neighbour <= HOUR) & (clock.offset_at(begin + neighbour) != clock.offset_at(begin))
    shift = clock.offset_at(begin + lengths) - clock.offset_at(begin)
    by_offsets = lengths - (ends.offset - starts.offset)[rows]
    return np.where(exact, by_offsets, np.where(meets, neighbour, lengths - shift))


def _steps(utc: Ints, clock: Clock, side: Side, given: int, notes: list[str]) -> Ints:
    """A row lasts as long as the step around it, never as long as a gap."""
    moments, places = np.unique(utc, return_inverse=True)
    gaps = np.diff(moments)
    step = given or (commonest(gaps) if len(gaps) else 0)
    if not given and step in (DAY - HOUR, DAY + HOUR):
        step = DAY
    if not given and (not step or step > DAY or (step > HOUR and len(gaps) < 3 and step != DAY)):
        raise invalid("step_minutes", "the times do not show how long each row lasts; set step_minutes")
    onward = 1 if side == "start" else -1
    if step == DAY:
        return onward * (clock.to_utc(utc + clock.offset_at(utc) + onward * DAY) - utc)
    if given:
        return np.full(len(utc), given)
    gaps = gaps[::onward]
    runs = np.cumsum(np.append(0, np.diff(gaps) != 0))
    steady = (np.bincount(runs)[runs] >= STEADY_ROWS) & (gaps <= HOUR)
    if not steady.any():
        return np.full(len(utc), gaps.min() if step % gaps.min() == 0 else step)
    latest = np.maximum.accumulate(np.where(steady, np.arange(len(gaps)), steady.argmax()))
    lengths = gaps[np.append(latest, latest[-1])][::onward]
    if lengths.min() != lengths.max():
        notes.append(
            f"The step changes within the file, between {lengths.min() / 60:g} and {lengths.max() / 60:g} minutes."
        )
    return np.asarray(lengths[places], dtype=np.int64)
