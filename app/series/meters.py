"""Reads a file that holds many meters. Times, numbers and units follow the rules of `app.series.reader`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import chain
from typing import Literal

import numpy as np

from app.series import flags
from app.series.asking import showing
from app.series.formats import read_any
from app.series.intervals import Intervals, read_intervals
from app.series.meter_labels import Labels
from app.series.meter_layouts import Cells, Layout, find_layout
from app.series.numbers import decimal_mark
from app.series.options import MANY_METERS, SeriesOptions
from app.series.reader import collector_paused
from app.series.slots import overlaps
from app.series.stamps import Ints, commonest
from app.series.table import Table
from app.series.times import read_times
from app.series.units import split_unit
from app.series.values import Values, is_blank, read_values
from app.series.words import Direction
from app.series.zones import zone_named
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem, invalid, printable
from solvers.horizon import Floats

MAX_READINGS = 30_000_000
FEW_TEXT_COLUMNS = 12
SPLIT_NOISE_KWH = 1e-3
_READER_OPTIONS = SeriesOptions.model_fields.keys()


class MetersOptions(SeriesOptions):
    kind: Literal["taken", "given", "net"] | None = None
    """What a column counts whose heading does not say. `net` is taken less given. By default, energy taken."""
    skip_unknown: bool = False
    """Leaves out the metering points that the market does not have, in place of refusing the file."""


@dataclass(frozen=True)
class FileRegister:
    meter: str
    """As in the `Labels`."""
    direction: Direction
    where: str
    starts: Ints
    """The slots, as seconds since 1970."""
    kwh: Floats
    """NaN where a cell is blank."""


@dataclass(frozen=True)
class MeterFile:
    registers: list[FileRegister]
    sentences: list[str]
    """How it was read."""
    assumptions: list[str]
    """What the file does not state, and what was left out."""
    step_seconds: int
    """The commonest length of a row."""


@collector_paused()
def read_meters(content: bytes, timezone: str, slot_minutes: int, labels: Labels, options: MetersOptions) -> MeterFile:
    """Raises InvalidInput, whose field is the line and column at fault or the option that settles the matter."""
    if options.rows:
        raise invalid("rows", "has no use here: every metering point's rows are read")
    zone = zone_named(timezone, "timezone")
    notes: list[str] = []
    sheet = read_any(content, options, MANY_METERS, notes)
    layout = find_layout(sheet, labels, options.column, notes)
    _require_known(layout, options, notes)
    table = layout.table
    if not options.decimal:
        places = dict.fromkeys(cells.place for _, block in layout.blocks for cells in block)
        marked = (cell for cell in chain.from_iterable(map(table.column, places)) if "," in cell or "." in cell)
        mark = decimal_mark((split_unit(cell)[0] for cell in marked), sheet.has_points)
        options = options.model_copy(update={"decimal": mark})
    registers: list[FileRegister] = []
    first: Intervals | None = None
    # The longest block says whether times start or end their intervals. One that begins at noon could not.
    for rows, block in sorted(_by_times(layout), key=lambda found: -len(found[0] or table.lines)):
        with showing(table):
            intervals, found = _read_block(table, rows, block, zone, 60 * slot_minutes, options, notes)
        registers += found
        if first is None and intervals:
            first = intervals
            options = options.model_copy(update={"stamps": first.side})
        if sum(len(one.kwh) for one in registers) > MAX_READINGS:
            raise invalid("file", f"holds more than {MAX_READINGS:,} readings; split it")
    if first is None or all(np.isnan(one.kwh).all() for one in registers):
        raise invalid("file", f"has no reading that covers a whole slot of {slot_minutes} minutes")
    step = commonest(first.ends - first.starts)
    if step > 60 * slot_minutes:
        notes.append("The rows are longer than the slots, so each is spread evenly over its slots.")
    sentences = [
        f"Read as {printable(sheet.format)}, with the decimal mark '{options.decimal}'.",
        f"The layout is {layout.described}.",
        f"Rows of {step / 60:g} minutes are stamped at their {first.side}, by {first.zone}.",
    ]
    return MeterFile(
        _as_shared(_once_each(registers)), sentences, list(dict.fromkeys(notes))[:MOST_PROBLEMS], int(step)
    )


def _require_known(layout: Layout, options: MetersOptions, notes: list[str]) -> None:
    unknown = layout.unknown
    if not layout.blocks:
        advice = (
            "no heading and no column names a metering point or a member of this market; upload the member list first"
        )
        raise InvalidInput(Problem("file", advice), *unknown[:MOST_PROBLEMS])
    if unknown and not options.skip_unknown:
        advice = "set this to leave out what the market does not have, or add it to the member list"
        raise InvalidInput(*unknown[:MOST_PROBLEMS], Problem("skip_unknown", advice))
    if unknown:
        notes.append(f"Left out as unknown: {len(unknown):,}, such as {unknown[0]}.")


def _by_times(layout: Layout) -> Iterator[tuple[Sequence[int] | None, list[Cells]]]:
    """The layout's blocks, split further where tables stand side by side, each with its own times."""
    table = layout.table
    everyone = [cells.place for _, block in layout.blocks for cells in block]
    if table.time_columns(min(everyone)) == table.time_columns(max(everyone)):
        yield from layout.blocks
        return
    for rows, block in layout.blocks:
        groups: dict[tuple[int, ...], list[Cells]] = {}
        for cells in block:
            groups.setdefault(tuple(table.time_columns(cells.place)), []).append(cells)
        yield from ((rows, group) for group in groups.values())


def _read_block(
    table: Table,
    rows: Sequence[int] | None,
    block: list[Cells],
    zone: tzinfo,
    slot_seconds: int,
    options: MetersOptions,
    notes: list[str],
) -> tuple[Intervals | None, list[FileRegister]]:
    """Registers that share their rows share the reading of their times."""
    # Text beside the values may give their unit or their zone. In a wide file it is a flag beside each column.
    texts = [n for n, kind in enumerate(table.kinds) if kind == "text"]
    beside = texts if len(texts) <= FEW_TEXT_COLUMNS else []
    values = [
        _values(table.part([cells.place, *_beside(table, cells.place, beside)], rows), cells, options, notes)
        for cells in block
    ]
    if not any(values):
        return None, []
    times = table.part([*table.time_columns(block[0].place), *beside, block[0].place], rows)
    lines = np.fromiter(times.lines, np.int64)
    numbers = np.column_stack([one.numbers if one else np.full(len(lines), np.nan) for one in values])
    stamps = read_times(times, len(times.headings) - 1, options, notes)
    intervals = read_intervals(stamps, _row_numbers(numbers), lines, "kwh", zone, options, notes)
    laid = overlaps(intervals, zone, slot_seconds)
    registers = []
    for cells, one in zip(block, values, strict=True):
        direction = _direction(cells, options, notes)
        if one is None and direction != "taken":
            notes.append(
                f"Columns that are blank throughout count as registers that the meter lacks, such as {cells.where}."
            )
        elif len(laid.starts):
            if one and direction != "net" and (negative := one.numbers < 0).any():
                cause = "is negative; for taken less given in one column, head it 'net' or set kind to net"
                raise invalid(f"line {lines[negative][0]}, {_column_of(cells)}", cause)
            means = (
                laid.means(intervals.values_of(one.numbers, notes), one.unit.summed)
                if one
                else np.full(len(laid.starts), np.nan)
            )
            registers.append(
                FileRegister(cells.meter, direction, cells.where, laid.starts, means * (slot_seconds / 3600))
            )
    return intervals, registers


def _beside(table: Table, place: int, texts: list[int]) -> list[int]:
    """Those columns of text, but of the flags only its own."""
    own = flags.columns_of(table, place)
    return sorted({*own, *(n for n in texts if not flags.is_flag(table.headings[n]))})


def _column_of(cells: Cells) -> str:
    return cells.where[cells.where.index("column ") :]


def _values(part: Table, cells: Cells, options: MetersOptions, notes: list[str]) -> Values | None:
    """None for a column that is blank throughout."""
    if is_blank(part.column(0)):
        return None
    try:
        return read_values(part, 0, "kwh", options, False, notes)
    except InvalidInput as error:
        field, cause = error.problems[0].field, error.problems[0].cause
        if field in _READER_OPTIONS:
            raise invalid(field, f"in {cells.where}, {cause}") from None
        raise invalid(f"{field}, {_column_of(cells)}", cause) from None


def _row_numbers(numbers: Floats) -> Floats:
    """One number for each row, equal for equal rows and NaN for a blank one, so that repeats and clashes show."""
    if numbers.shape[1] == 1:
        return numbers[:, 0]
    seen: dict[bytes, int] = {}
    codes = np.array([seen.setdefault(row.tobytes(), n) for n, row in enumerate(numbers)], dtype=np.float64)
    return np.where(np.isnan(numbers).all(axis=1), np.nan, codes)


def _direction(cells: Cells, options: MetersOptions, notes: list[str]) -> Direction:
    if cells.direction is None and options.kind is None:
        notes.append("Where the file does not say which way energy flows, it is read as taken; set kind if not.")
    return cells.direction or options.kind or "taken"


def _once_each(registers: list[FileRegister]) -> list[FileRegister]:
    seen: dict[tuple[str, str], FileRegister] = {}
    for one in registers:
        for direction in ("taken", "given") if one.direction == "net" else (one.direction,):
            if (earlier := seen.setdefault((one.meter, direction), one)) is not one:
                raise invalid(one.where, f"has this meter's energy {direction} a second time, after {earlier.where}")
    return registers


def _as_shared(registers: list[FileRegister]) -> list[FileRegister]:
    """The portal says what a producer did not share. What it did is the rest of what it gave."""
    given = {one.meter: one for one in registers if one.direction == "given"}
    found = [one for one in registers if one.direction != "unshared_given"]
    for one in registers:
        if one.direction == "unshared_given":
            if one.meter not in given:
                raise invalid(one.where, "is a producer's surplus, but the file lacks what that producer gave")
            shared_kwh = given[one.meter].kwh - one.kwh
            if (shared_kwh < -SPLIT_NOISE_KWH).any():
                raise invalid(one.where, "is a surplus above what the producer gave")
            found.append(replace(one, direction="shared_given", kwh=np.maximum(shared_kwh, 0)))
    return found
