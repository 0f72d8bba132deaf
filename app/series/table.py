"""Finds the table in a sheet: its headings, its rows, and which columns hold times."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import pairwise, zip_longest

from app.series.numbers import read_number
from app.series.options import ONE_SERIES
from app.series.stamps import CLOCK, STAMP, tidy
from app.series.units import split_unit, unit_in
from app.series.words import is_label
from solvers.errors import invalid

SAMPLE_ROWS = 150
TITLE_CELLS = 10
MAX_HEADING_ROWS = 8
MOST_COLUMNS = ONE_SERIES.columns
_PLAIN_NUMBER = re.compile(r"\d{1,5}(?:[.,]\d{1,12})?", re.A)
_CLOCKS = re.compile(r"\d\d?[:h]\d\d.*|\d\d? ?[-\u2013] ?\d\d?|\d\d? ?[ap]m", re.I)
_TIME_WORD = re.compile(r"time|zeit|dat[eu]|epoch|unix|start|^ts$", re.I)
_COUNTED = re.compile(
    r"(delivery |settlement ?|trading )?(hour|hr|he|stunde|heure|hora|ora|uur|period[eo]?|interval|time|(uhr)?zeit)"
    r"([ _]?(ending|beginning|of day))?( ?\(.*\))?",
    re.I,
)
_UNIT_ONLY = re.compile(r"[\[(].*[\])]|[kMG]?Wh?|\w{0,4}[€$£]?/.Wh|°.|W/m.+|")
_NUMBERED_DAY = re.compile(r"(19|20)\d\d-(0?[1-9]|1[0-2])-(0?[1-9]|[12]\d|3[01])-\d{1,3}", re.A)
_NUMBERED_HEADINGS = {False: ["year", "month", "day", "period"], True: ["year", "month", "day", "hour", "minute"]}
_PARTS = [
    "year|jahr|yyyy|yr|año|anno|année|jaar",
    "month|monat|mm?|mo|mes|mese|mois|maand",
    "day|tag|dd?|dy|d[ií]a|giorno|jour|dag",
    "hour|stunde|hh?|hr",
    "minute|min",
]


@dataclass(frozen=True)
class Table:
    headings: list[str]
    titles: list[list[str]]
    """The rows above the headings."""
    rows: list[list[str]]
    """Each as wide as the headings."""
    lines: Sequence[int]
    kinds: list[str]
    """For each column: date (with or without a time), clock, count (of hours or periods), number, text or empty."""
    asides: list[tuple[int, list[str]]] = field(default_factory=list)
    """The lines among the rows that have no date, such as further headings."""
    _columns: dict[int, list[str]] = field(default_factory=dict)

    def column(self, place: int) -> list[str]:
        if place not in self._columns:
            self._columns[place] = [row[place] for row in self.rows]
        return self._columns[place]

    def above(self, place: int) -> str:
        return " ; ".join(row[place] for row in self.titles if place < len(row))

    def full_heading(self, place: int) -> str:
        """With the cells above it, which in a wide report name its meter."""
        above = [
            tidy(row[place][:100])
            for row in self.titles[-MAX_HEADING_ROWS:]
            if 2 * len(row) > len(self.headings) > place and place < len(row)
        ]
        return " ".join(filter(None, [*above, self.headings[place]])) or f"column {place + 1}"

    def keep(self, wanted: list[bool]) -> "Table":
        rows = [row for row, keep in zip(self.rows, wanted, strict=True) if keep]
        lines = [line for line, keep in zip(self.lines, wanted, strict=True) if keep]
        return Table(self.headings, self.titles, rows, lines, self.kinds, self.asides)

    def load_columns(self) -> None:
        """Makes every column in one pass, which is far quicker than one by one where most are needed."""
        self._columns.update(enumerate(map(list, zip(*self.rows, strict=True))))

    def part(self, places: Sequence[int], rows: Sequence[int] | None = None) -> "Table":
        """Some columns, and of these perhaps only some rows. It can be read by column only."""
        columns = [self.column(n) if rows is None else list(map(self.column(n).__getitem__, rows)) for n in places]
        return Table(
            headings=[self.headings[n] for n in places],
            titles=[[row[n] if n < len(row) else "" for n in places] + row[:TITLE_CELLS] for row in self.titles],
            rows=[],
            lines=self.lines if rows is None else list(map(self.lines.__getitem__, rows)),
            kinds=[self.kinds[n] for n in places],
            _columns=dict(enumerate(columns)),
        )

    def time_columns(self, place: int) -> list[int]:
        """Those that go with a column of values. Tables that stand side by side each have their own."""
        groups: list[list[int]] = [[]]
        after_values = False
        for n, kind in enumerate(self.kinds):
            if kind == "date" and after_values and groups[-1] and n < place:
                groups.append([])
            if kind in ("date", "clock", "count"):
                if kind == "date" and n > place and groups[-1] and groups[-1][0] < place:
                    break
                groups[-1].append(n)
            after_values = kind == "number" or (after_values and kind in ("text", "empty"))
        return groups[-1]


def kind_of(cell: str) -> str:
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    if not (text := tidy(cell[:100])):
        return "empty"
    if STAMP.fullmatch(text):
        return "date"
    if _CLOCKS.fullmatch(text) and CLOCK.match(text):
        return "clock"
    text = split_unit(text)[0]
    return "text" if read_number(text, ".") is None and read_number(text, ",") is None else "number"


def find_table(
    rows: list[list[str]], notes: list[str], most_columns: int = MOST_COLUMNS, lines: Sequence[int] | None = None
) -> Table:
    """`lines` has the line of each row, where that is not its place."""
    lines = lines or range(1, len(rows) + 1)
    if max(map(len, rows), default=0) > most_columns:
        raise invalid("file", f"has more than {most_columns:,} columns")
    sample = [[kind_of(cell) for cell in row] for row in rows[:SAMPLE_ROWS]]
    dated = Counter(n for kinds in sample for n, kind in enumerate(kinds) if kind == "date")
    if max(dated.values(), default=0) < max(1, sum("number" in kinds for kinds in sample) // 4):
        if _add_dates(rows):
            return find_table(rows, notes, most_columns, lines)
        if (first := _first_of_numbered_days(rows)) is not None:
            names = _NUMBERED_HEADINGS[_has_minutes(rows[first:])]
            headed = [*rows[:first], names + [""] * (len(rows[first]) - len(names)), *rows[first:]]
            return find_table(headed, notes, most_columns, [*lines[: first + 1], *lines[first:]])
    dated = _without_serial_numbers(dated, rows)
    if not dated:
        raise invalid("file", "has no column of dates; each row needs a date, a time and a value")
    # Of tables that stand side by side, the longest says which lines are rows.
    spread = rows[:: len(rows) // SAMPLE_ROWS + 1]
    fullest = sorted(n for n in dated if dated[n] >= max(dated.values()) - 2)
    lengths = [sum(n < len(row) and row[n] != "" for row in spread) for n in fullest]
    key = next(n for n, length in zip(fullest, lengths, strict=True) if length >= max(lengths) - 2)
    first = _first_row(sample, key)
    above = [n for n in range(first) if set(sample[n]) - {"empty"}]
    wide = [n for n in above if len(sample[n]) - sample[n].count("empty") > 1]
    has_units = len(above) > 1 and _is_row_of_units(rows[above[-1]], key)
    named = [n for n in wide if not (has_units and n == above[-1])] or above
    headings = [tidy(cell[:300]) for cell in rows[named[-1]]] if above else []
    titles = [rows[n] for n in above[:-1]]
    if has_units and named[-1] != above[-1]:
        pairs = zip_longest(headings, rows[above[-1]], fillvalue="")
        headings = [f"{name} {tidy(unit[:300])}".strip() for name, unit in pairs]
    width = max(len(headings) if wide else 0, Counter(map(len, rows[first : first + 20])).most_common(1)[0][0], key + 1)
    if wide and width > len(headings) and all(row[-1].isdigit() for row in rows[first : first + 5] if row):
        width = max(len(headings), key + 1)
    headings = (headings + [""] * width)[:width]
    body, body_lines, asides = _body(rows, lines, first, key, width, notes)
    return Table(headings, titles, body, body_lines, _kinds(body, headings, key), asides)


def _without_serial_numbers(dated: Counter[int], rows: list[list[str]]) -> Counter[int]:
    """A serial number can look like a date, so digits alone count only where no column is more like one."""
    in_digits = {n for n in dated if any(n < len(row) and row[n].strip().isdigit() for row in rows[:SAMPLE_ROWS])}
    labels = {n for n in dated if any(n < len(row) and is_label(row[n]) for row in rows[:3])}
    for doubtful in (in_digits, labels):
        others = Counter({n: count for n, count in dated.items() if n not in doubtful})
        if 2 * max(others.values(), default=0) > max(dated.values(), default=0):
            return others
    return dated


def _is_row_of_units(row: list[str], key: int) -> bool:
    """Units alone, or under a heading of the dates nothing, and units with some words under the others."""
    cells = [tidy(cell[:300]).strip("-") for cell in row]
    if all(not cell or _UNIT_ONLY.fullmatch(cell) for cell in cells) and any(cells):
        return True
    return cells[key : key + 1] == [""] and all(unit_in(cell) for cell in cells if cell)


def _first_row(sample: list[list[str]], key: int) -> int:
    """A title may hold dates too, but then the headings are still to come."""
    dated = [n for n, kinds in enumerate(sample) if kinds[key : key + 1] == ["date"]]
    for n in dated[:4]:
        if "number" in sample[n]:
            break
        later = [m for m in range(n + 1, dated[:5][-1]) if sample[m].count("text") > 1 and "date" not in sample[m]]
        if later:
            return next(m for m in dated if m > later[-1])
    return dated[0]


def _body(
    rows: list[list[str]], lines: Sequence[int], first: int, key: int, width: int, notes: list[str]
) -> tuple[list[list[str]], Sequence[int], list[tuple[int, list[str]]]]:
    body = rows[first:]
    lines = lines[first:]
    # Only rows that do not begin with a digit, or have another width, need a closer look.
    odd = [n for n, row in enumerate(body) if len(row) != width or not "0" <= row[key] < ":"]
    left_out = []
    dropped = set()
    for n in odd:
        row = body[n]
        if not "".join(row).strip() or row in rows[:first]:
            dropped.add(n)
            continue
        body[n] = row[:width] + [""] * (width - len(row))
        cell = tidy(body[n][key])
        if not cell and n and n - 1 not in dropped and "clock" in map(kind_of, row):
            # A spreadsheet may give the date only in the first row of each day.
            body[n][key] = body[n - 1][key]
        elif not cell[:1].isdigit() and kind_of(cell) != "date":
            dropped.add(n)
            left_out.append(lines[n])
        elif "".join(row[width:]).strip():
            raise invalid(f"line {lines[n]}", "has more cells than there are headings; is a decimal comma unquoted?")
    if left_out:
        notes.append(f"Lines without a date are left out: {len(left_out)}, from line {left_out[0]}.")
    if not dropped:
        return body, lines, []
    kept = [n for n in range(len(body)) if n not in dropped]
    asides = [(lines[n], rows[first + n]) for n in sorted(dropped) if any(rows[first + n])]
    return [body[n] for n in kept], [lines[n] for n in kept], asides


def _kinds(body: list[list[str]], headings: list[str], key: int) -> list[str]:
    sample = body[:10] + body[10 :: len(body) // 30 + 1]
    kinds = []
    for n, heading in enumerate(headings):
        seen = Counter(map(kind_of, {row[n] for row in sample}))
        if not seen.keys() - {"empty", "text"}:
            # A column that is mostly blank or dashes may still hold values.
            seen.update(map(kind_of, list(dict.fromkeys(row[n] for row in body))[:20]))
        kind = max(("number", "date", "clock"), key=seen.__getitem__)
        kind = "date" if n == key else kind if seen[kind] else "text" if seen["text"] else "empty"
        if kind == "date" and n != key and all(row[n].strip().isdigit() or not row[n] for row in sample):
            kind = (
                "date"
                if _TIME_WORD.search(heading) or re.search(r"\b(end|to|bis|from|von)\b", heading, re.I)
                else "number"
            )
        if kind == "number" and _COUNTED.fullmatch(heading):
            numbers = [row[n].strip() for row in sample if kind_of(row[n]) == "number"]
            kind = "count" if all(cell.isdigit() and len(cell) < 4 for cell in numbers) else "clock"
        kinds.append(kind)
    return kinds


def _add_dates(rows: list[list[str]]) -> bool:
    """Rewrites dates that are held as numbers: year, month and day apart, Unix times, or a spreadsheet's day counts."""
    for n, row in enumerate(rows[: min(len(rows) - 1, 30)]):
        found = [next((i for i, c in enumerate(row) if re.fullmatch(p, c.strip(), re.I)), -1) for p in _PARTS]
        if min(found[:3]) >= 0:
            year, month, day, hour, minute = found
            for below in rows[n + 1 :]:
                if len(below) > max(found) and below[year].strip():
                    below[year] = "-".join(below[i].strip() for i in found[:3])
                    below[month] = ""
                    below[day] = ""
                    if min(hour, minute) >= 0:
                        below[hour] = f"{below[hour].strip()}:{below[minute].strip():0>2}"
                        below[minute] = ""
            row[year] = "date"
            return True
        places = [i for i, c in enumerate(row[: len(rows[n + 1])]) if _TIME_WORD.search(c) and _counted(rows[n + 1][i])]
        for place in places:
            for below in rows[n + 1 :]:
                if place < len(below):
                    below[place] = _counted(below[place]) or below[place]
        if places:
            return True
    return False


def _first_of_numbered_days(rows: list[list[str]]) -> int | None:
    """Where rows without headings begin with year, month, day, and an hour or a period."""
    heads = ["-".join(cell.strip() for cell in row[:4]) if len(row) > 4 else "" for row in rows[:40]]
    numbered = [n for n, head in enumerate(heads) if _NUMBERED_DAY.fullmatch(head)]
    return numbered[0] if len(numbered) > 1 and not any(heads[: numbered[0]][-1:]) else None


def _has_minutes(rows: list[list[str]]) -> bool:
    """Whether the fifth column counts minutes: the hour then stays from row to row."""
    return len(rows[0]) > 5 and any(a[:4] == b[:4] and a[4:5] != b[4:5] for a, b in pairwise(rows[:4]))


def _counted(cell: str) -> str | None:
    if re.fullmatch(r"1\d{9}(000)?", text := cell.strip()):
        return f"{datetime.fromtimestamp(int(text[:10]), UTC)}"
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):
        since = timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
        return f"{datetime(1899, 12, 30, tzinfo=UTC) + since:%Y-%m-%d %H:%M}"
    return None
