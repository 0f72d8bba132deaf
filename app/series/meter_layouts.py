"""Finds each meter's cells in a file: a column for each, a block of rows for each, or the Austrian portal's report."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from app.series.asking import ask, column_choices
from app.series.blocks import table_of
from app.series.meter_labels import Labels, matchable
from app.series.options import MANY_METERS
from app.series.sheets import Sheet
from app.series.table import Table, find_table
from app.series.units import unit_in
from app.series.values import is_blank
from app.series.words import REACTIVE, TOTAL, Direction, direction_in, is_label, matching, plain_words
from solvers.errors import Problem, invalid, printable

HEAD_ROWS = 40
SAMPLE_CELLS = 200
MAX_DIRECTION_TEXTS = 12
_POINT = re.compile(r"metering.?point|zahlpunkt|messpunkt|\b(ean|mpan|cups|pod|malo|prm)\b|^meter( ?(id|no|number))?$")
_PORTAL_CODES: dict[str, Direction] = {
    "gesamtverbrauch": "taken",
    "eigendeckung gemeinschaftliche": "shared_taken",
    "gesamte gemeinschaftliche erzeugung": "given",
    "berschuss": "unshared_given",
}
_PORTAL_UNBILLED = re.compile(r"^anteil|^keine daten|^$")


@dataclass(frozen=True)
class Cells:
    """Where one register of one meter stands."""

    meter: str
    direction: Direction | None
    place: int
    where: str
    """For a person."""


@dataclass
class Layout:
    table: Table
    described: str
    blocks: list[tuple[Sequence[int] | None, list[Cells]]] = field(default_factory=list)
    """Rows, or None for all, with the registers in them."""
    unknown: list[Problem] = field(default_factory=list)


def find_layout(sheet: Sheet, labels: Labels, column: str | None, notes: list[str]) -> Layout:
    """`column` chooses among several columns of values beside a column of metering points."""
    rows = sheet.rows
    titles = {matchable(row[0]): n for n, row in enumerate(rows[:HEAD_ROWS]) if row}
    if "METERINGPOINTID" in titles and "METERCODE" in titles:
        return _portal(rows, titles["METERINGPOINTID"], titles["METERCODE"], labels, notes)
    table = table_of(sheet, notes, MANY_METERS.columns)
    table.load_columns()
    side_by_side = _columns(table, labels, notes)
    if not side_by_side.blocks and (place := _column_of_points(table, labels)) is not None:
        return _blocks(table, place, labels, column, notes)
    return side_by_side


def _column_named(heading: str, place: int) -> str:
    return f"column {place + 1} ('{printable(heading, 90)}')"


def _columns(table: Table, labels: Labels, notes: list[str]) -> Layout:
    layout = Layout(table, "a column for each meter")
    found = []
    ignored = []
    for place, (heading, kind) in enumerate(zip(table.headings, table.kinds, strict=True)):
        if kind not in ("number", "empty", "text") or (kind == "text" and not is_blank(table.column(place))):
            continue
        match = labels.of_heading(heading) or labels.of_heading(f"{table.above(place).rpartition(';')[2]} {heading}")
        unit = unit_in(heading)
        if (unit and not unit.fits("kwh")) or (not match and TOTAL.search(plain_words(heading))):
            ignored.append(printable(heading, 60))
        elif match:
            found.append(Cells(match[0], direction_in(match[1]), place, _column_named(heading, place)))
        elif kind == "number":
            layout.unknown.append(Problem(_column_named(heading, place), "names no metering point of this market"))
    if found:
        layout.blocks.append((None, found))
        if ignored:
            notes.append(f"Columns that hold no member's energy are left out: {', '.join(ignored[:10])}.")
    return layout


def _column_of_points(table: Table, labels: Labels) -> int | None:
    """One that holds known codes, or else known names, or else has the heading of such a column."""
    step = len(table.rows) // SAMPLE_CELLS + 1
    places = [n for n, kind in enumerate(table.kinds) if kind in ("text", "number") and not unit_in(table.headings[n])]
    samples = {n: {cell for cell in table.column(n)[::step] if not re.fullmatch(r"-?\d*[.,]\d+", cell)} for n in places}
    for known in (labels.codes, labels.names):
        counts = {n: sum(matchable(cell) in known for cell in cells) for n, cells in samples.items()}
        if any(counts.values()):
            return max(
                counts, key=lambda n: (bool(counts[n] and _POINT.search(plain_words(table.headings[n]))), counts[n])
            )
    return next((n for n in places if _POINT.search(plain_words(table.headings[n]))), None)


def _blocks(table: Table, points: int, labels: Labels, column: str | None, notes: list[str]) -> Layout:
    # A number that names a meter must not pass for a value that stands between the time columns.
    table = replace(table, kinds=["text" if n == points else kind for n, kind in enumerate(table.kinds)])
    layout = Layout(table, "a block of rows for each meter")
    values = _value_columns(table, column)
    directions = _column_of_directions(table, points)
    reactive = {text for text in set(directions) if REACTIVE.search(plain_words(text))}
    if reactive:
        notes.append("The rows of reactive energy are left out.")
    by_direction = {text: direction_in(text) for text in set(directions)}
    groups: dict[tuple[str, Direction | None], list[int]] = defaultdict(list)
    for n, (code, text) in enumerate(zip(_filled_down(table, points, notes), directions, strict=True)):
        if text not in reactive:
            groups[code, by_direction[text]].append(n)
    merged: dict[tuple[str, Direction | None], list[int]] = defaultdict(list)
    unknown = {}
    for (code, direction), rows in groups.items():
        if meter := labels.of_cell(code):
            merged[meter, direction] += rows
        elif code not in unknown:
            where = f"line {table.lines[rows[0]]}, {printable(table.headings[points], 60)}"
            unknown[code] = Problem(where, f"'{printable(code, 60)}' is no metering point of this market")
    layout.unknown = list(unknown.values())
    for (meter, direction), rows in merged.items():
        rows.sort()
        first = f"the rows from line {table.lines[rows[0]]}"
        # A row's own word wins: a column headed "Consumption" may hold injection too.
        cells = [
            Cells(
                meter,
                direction or direction_in(table.headings[n]),
                n,
                f"{first}, {_column_named(table.headings[n], n)}",
            )
            for n in values
        ]
        layout.blocks.append((rows, cells))
    return layout


def _value_columns(table: Table, column: str | None) -> list[int]:
    numeric = {n: heading for n, heading in enumerate(table.headings) if table.kinds[n] == "number"}
    if column:
        places = [n for n in numeric if column == f"#{n + 1}"] or matching(column, numeric)
    else:
        units = {n: unit_in(heading) for n, heading in numeric.items()}
        places = [n for n, unit in units.items() if unit and unit.fits("kwh")]
        places = places or [n for n, unit in units.items() if not unit and not is_label(numeric[n])]
    directions = [direction_in(numeric[n]) for n in places]
    if not places or (len(places) > 1 and (None in directions or len(set(directions)) < len(places))):
        cause = "it is not clear which column holds the energy"
        raise ask("column", cause, column_choices(table, list(numeric)), table)
    return places


def _column_of_directions(table: Table, points: int) -> list[str]:
    for n, kind in enumerate(table.kinds):
        if n != points and kind == "text":
            texts = set(table.column(n))
            if len(texts) <= MAX_DIRECTION_TEXTS and any(map(direction_in, texts)):
                _require_directions(table, n, texts)
                return table.column(n)
    return [""] * len(table.lines)


def _require_directions(table: Table, place: int, texts: set[str]) -> None:
    if unclear := sorted(text for text in texts if not (direction_in(text) or REACTIVE.search(plain_words(text)))):
        line = table.lines[table.column(place).index(unclear[0])]
        cause = f"'{printable(unclear[0], 60)}' does not say whether energy is taken or given"
        raise invalid(f"line {line}, {printable(table.headings[place], 60)}", cause)


def _filled_down(table: Table, place: int, notes: list[str]) -> list[str]:
    """A spreadsheet may name the meter only in the first row of its block."""
    cells = table.column(place)
    if all(cells):
        return cells
    named = [cell for cell in cells if cell]
    if not cells[0] or len(named) != len(set(named)):
        raise invalid(f"line {table.lines[cells.index('')]}, {printable(table.headings[place], 60)}", "is empty")
    notes.append("A row that names no meter is taken to belong to the one above.")
    filled = list(cells)
    for n in range(1, len(filled)):
        filled[n] = filled[n] or filled[n - 1]
    return filled


def _portal(rows: list[list[str]], points_row: int, codes_row: int, labels: Labels, notes: list[str]) -> Layout:
    """EDA's report. "Eigendeckung" is what a consumer got; "Anteil" is only what it was offered, and is not billed."""
    codes = ["start", *rows[codes_row][1:]]
    first = next((n for n in range(codes_row + 1, len(rows)) if rows[n] and rows[n][0][:1].isdigit()), len(rows))
    # Blank rows in the place of the report's head keep the lines' numbers.
    table = find_table(
        [*([] for _ in range(first - 1)), [code or "quality" for code in codes], *rows[first:]],
        notes,
        MANY_METERS.columns,
    )
    table.load_columns()
    layout = Layout(table, "the Austrian EDA portal's report")
    found = []
    ignored = set()
    estimates = 0
    for place, (point, code) in enumerate(zip(rows[points_row], codes, strict=False)):
        words = plain_words(code)
        if not place or point.strip().upper() in ("MM", "TOTAL", "") or _PORTAL_UNBILLED.search(words):
            continue
        direction = next((kind for part, kind in _PORTAL_CODES.items() if part in words), None)
        where = f"line {points_row + 1}, column {place + 1}"
        if direction is None:
            ignored.add(printable(code, 90))
        elif meter := labels.of_cell(point):
            found.append(Cells(meter, direction, place, f"{where} ('{printable(point, 60)}')"))
            if direction in ("taken", "given") and rows[points_row][place + 1 : place + 2] == ["MM"]:
                estimates += sum(quality not in ("L1", "") for quality in table.column(place + 1))
        elif direction in ("taken", "given"):
            layout.unknown.append(Problem(where, f"'{printable(point, 60)}' is no metering point of this market"))
    if ignored:
        notes.append(f"These kinds of column are left out: {', '.join(sorted(ignored))}.")
    if estimates:
        notes.append(f"The grid operator marks {estimates:,} readings as estimates. A later report may correct them.")
    layout.blocks = [(None, found)] if found else []
    return layout
