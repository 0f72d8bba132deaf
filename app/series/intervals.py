"""The stretch of real time that each row stands for."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

from app.series.options import Quantity, SeriesOptions
from app.series.stamps import DAY, HOUR, NO_OFFSET, Ints, Stamps
from app.series.times import Times, side_of
from app.series.zones import Clock, clock_of, localize, moment, standard_time, zone_named
from solvers.errors import invalid
from solvers.horizon import Floats

Side = Literal["start", "end"]
STEADY_ROWS = 12
_MEASURED = re.compile(r"(mess|ablese)zeit|read(ing)?[ _]?(time|at)|measured[ _]?at", re.I)


@dataclass(frozen=True)
class Intervals:
    """In order, without overlaps, and each with a value."""

    starts: Ints
    ends: Ints
    numbers: Floats
    side: Side
    zone: str
    rows: Ints
    """Where each stands in the table."""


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
    filled = ~np.isnan(numbers)
    stated = zone_named(options.file_timezone, "file_timezone") if options.file_timezone else times.zone
    zone = stated or market
    bare = bool((stamps.offset == NO_OFFSET).any())
    side = _side(times, quantity, zone, market, options, notes)
    clock = clock_of(zone, stamps.wall)
    if times.counted_step:
        stamps = _counted_through(stamps, clock, times.counted_step)
    utc, skipped, doubtful = localize(stamps, clock, side == "end")
    if (wrong := skipped & filled).any():
        steady = standard_time(zone, clock)
        cause = (
            f"line {lines[wrong][0]} has a value at {moment(stamps.wall[wrong][0]):%Y-%m-%d %H:%M}, which {zone} skips"
        )
        if stated or quantity not in ("temperature", "irradiance"):
            raise invalid("file_timezone", f"{cause}; set file_timezone to the file's clock, such as UTC or {steady}")
        notes.append(f"The file is taken to keep standard time all year: {cause}.")
        zone = steady
        clock = clock_of(steady, stamps.wall)
        utc, skipped, doubtful = localize(stamps, clock, side == "end")
    elif bare and not stated:
        notes.append(f"The file names no time zone, so its times are taken to be those of {zone}.")
    if (lost := doubtful & filled).any():
        notes.append(f"Line {lines[lost][0]} may be either pass of a repeated hour. Such rows are left out.")
    rows = np.flatnonzero(~skipped & ~doubtful)
    rows = rows[np.argsort(utc[rows], kind="stable")]
    if not filled[rows].any():
        raise invalid("file", "has no value at a time that is certain")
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
    rows, starts, ends = rows[~again], starts[~again], (starts + lengths)[~again]
    if len(clashes := np.flatnonzero(starts[1:] < ends[:-1])):
        one, other = lines[rows[clashes[0] : clashes[0] + 2]]
        when = f"{moment(starts[clashes[0] + 1], market):%Y-%m-%d %H:%M}"
        raise invalid(f"line {other}", f"gives a second value for {when}, after line {one}; remove one, or set rows")
    return Intervals(starts, ends, numbers[rows], side, str(zone) if bare else "the offsets in the file", rows)


def _side(
    times: Times, quantity: Quantity, zone: tzinfo, market: tzinfo, options: SeriesOptions, notes: list[str]
) -> Side:
    if times.ends or times.counted_step:
        return "start"
    if said := options.stamps or side_of(times.heading):
        return "end" if said == "end" else "start"

    def assume(side: Side, why: str) -> Side:
        notes.append(f"Each time is taken as the {side} of its interval, since {why}; set stamps if not.")
        return side

    wall = times.stamps.wall
    offset = times.stamps.offset
    if times.stamps.has_24:
        return assume("end", "days close with 24:00")
    if quantity in ("kw", "kwh") and _MEASURED.search(times.heading):
        return assume("end", "it is headed as the time of a reading, which follows the use")
    edges = np.array([wall.argmin(), wall.argmax()])
    gaps = np.diff(np.sort(wall)).astype(np.int64)
    step = 60 * (options.step_minutes or 0) or (commonest(gaps[gaps > 0]) if gaps.any() else 0)
    utc = np.where(offset[edges] == NO_OFFSET, clock_of(zone, wall).to_utc(wall[edges]), wall[edges] - offset[edges])
    views = [((utc + clock_of(market, wall).offset_at(utc)) % DAY).tolist(), (wall[edges] % DAY).tolist()]
    for view in views:
        if view == [0, -step % DAY]:
            return assume("start", "the file then holds whole days")
        if view == [step, 0]:
            return assume("end", "the file then holds whole days")
    if any(first == 0 or last == DAY - step for first, last in views):
        return assume("start", "the file then begins or closes at midnight")
    if quantity not in ("kw", "kwh"):
        return assume("start", "that is usual for prices and forecasts")
    raise invalid("stamps", "nothing shows whether a time starts or ends its interval; set stamps to start or end")


def commonest(numbers: Ints) -> int:
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])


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
