"""Tables with a day to a row and its times across, or a day to a column. They become tables with a time to a row."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from app.series.options import MANY_METERS
from app.series.sheets import Sheet
from app.series.stamps import DAY, HOUR, STAMP, tidy
from app.series.table import kind_of
from app.series.words import TOTAL, is_label, plain_words
from solvers.errors import invalid

HEAD_ROWS = 40
FEWEST_TIMES = 23
_PASS = r"(?: ?[ab*]| ?\(\w{1,4}\))?"
_NUMBERED = re.compile(rf"(?:[^\W\d]{{1,9}}[ .]?)?(\d{{1,3}}){_PASS}", re.I)
_TIME = r"\d\d?[:h]\d\d(?::00)?(?: ?[ap]m)?"
_CLOCK = re.compile(rf"(?:[^\W\d]{{1,9}} ?)?({_TIME}(?: ?(?:[-\u2013]|to|bis) ?{_TIME})?){_PASS}", re.I)
_HOUR_RANGE = re.compile(r"(\d\d?) ?h?[-\u2013] ?(\d\d?) ?h?")
Row = tuple[int, list[str]]
"""With its line."""


def with_a_time_to_a_row(sheet: Sheet, notes: list[str]) -> Sheet:
    for n, row in enumerate(sheet.rows[:HEAD_ROWS]):
        if len(row) > FEWEST_TIMES and (across := _times_across(row)):
            notes.append("The file has its times across, and is read row by row.")
            return _sheet_of(sheet, n, _days_in_rows(sheet.rows, n, *across))
        if len(days := _days_across(sheet.rows, n)) > 1:
            notes.append("The file has a day to a column.")
            return _sheet_of(sheet, n, _days_in_columns(sheet.rows, n, days))
    return sheet


def _sheet_of(sheet: Sheet, head: int, made: Iterator[Row]) -> Sheet:
    rows = [[f"Title: {' '.join(row)}"] for row in sheet.rows[:head]]
    lines = list(range(1, head + 1))
    cells = 0
    for line, row in made:
        lines.append(line)
        rows.append(row)
        if (cells := cells + len(row)) > MANY_METERS.separators:
            raise invalid(
                "file", f"holds more than {MANY_METERS.separators:,} cells once it has a time to a row; split it"
            )
    return replace(sheet, rows=rows, lines=lines)


def _times_across(headings: list[str]) -> tuple[str, dict[int, str]] | None:
    """A heading for the times, and each one's text by its place. They must run through one day."""
    cells = {n: tidy(cell[:40]) for n, cell in enumerate(headings)}
    clocks = {n: found[1] for n, cell in cells.items() if (found := _CLOCK.fullmatch(cell))}
    ranges = {
        n: f"{found[1]}:00 - {found[2]}:00" for n, cell in cells.items() if (found := _HOUR_RANGE.fullmatch(cell))
    }
    if len(clocks := clocks or ranges) >= FEWEST_TIMES:
        last = max(clocks)
        follows_the_evening = re.match(r"23|11.*pm", list(clocks.values())[-2], re.I)
        if follows_the_evening and re.fullmatch(r"0?0:00(:00)?|12:00(:00)? ?am", clocks[last], re.I):
            clocks[last] = "24:00"
        return "time", {n: re.sub(r"(?<=\d)-(?=\d)", " - ", text) for n, text in clocks.items()}
    numbers = {n: int(found[1]) for n, cell in cells.items() if (found := _NUMBERED.fullmatch(cell))}
    distinct = sorted(set(numbers.values()))
    runs_through = len(distinct) in (23, 24, 25, 46, 48, 50, 92, 96, 100) and distinct[0] in (0, 1)
    if (
        not runs_through
        or distinct[-1] - distinct[0] + 1 != len(distinct)
        or list(numbers.values()) != sorted(numbers.values())
    ):
        return None
    if len(distinct) == len(numbers) and distinct[0] == 1:
        return "period", {n: str(number) for n, number in numbers.items()}
    # With hours 3A and 3B, or from 0, the numbers follow the wall clock.
    step = HOUR if len(distinct) <= 25 else DAY // (48 if len(distinct) <= 50 else 96)
    starts = {n: (number - distinct[0]) * step for n, number in numbers.items()}
    return "start", {n: f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}" for n, seconds in starts.items()}


def _days_in_rows(rows: list[list[str]], head: int, heading: str, times: dict[int, str]) -> Iterator[Row]:
    """The other cells of a row go with each of its values, but for its sums."""
    headings = rows[head]
    body = [(line, row) for line, row in enumerate(rows[head + 1 :], start=head + 2) if any(row) and row != headings]
    beside = [n for n in range(len(headings)) if n not in times]
    kinds = {n: Counter(kind_of(row[n]) for _, row in body[:20] if n < len(row)) for n in beside}
    dated = next((n for n in beside if kinds[n]["date"] and not is_label(headings[n])), None)
    title_day = _day_in_title(rows[:head]) if dated is None else None
    if dated is None and title_day is None:
        raise invalid(f"line {head + 1}", "has the times of a day across, but no row and no title has its date")
    labels = [n for n in beside if n != dated and not TOTAL.search(plain_words(headings[n])) and not kinds[n]["date"]]
    labels = [n for n in labels if kinds[n]["text"] or (kinds[n]["number"] and is_label(headings[n]))]
    yield (
        head + 1,
        [
            f"date {headings[dated]}" if dated is not None else "date",
            heading,
            *(headings[n] or "row" for n in labels),
            "value",
        ],
    )
    for line, row in body:
        if any(row[len(headings) :]):
            raise invalid(f"line {line}", "has more cells than there are headings; is a decimal comma unquoted?")
        cells = row + [""] * (len(headings) - len(row))
        day = title_day if dated is None else tidy(cells[dated])
        found = STAMP.fullmatch(day or "")
        filled = [n for n in times if cells[n].strip()]
        if found and filled:
            # Numbered hours past the day's last are no gap: a short day has fewer.
            places = [n for n in times if heading != "period" or n <= filled[-1]]
            yield from ((line, [found[1], times[n], *(cells[m] for m in labels), cells[n]]) for n in places)


def _day_in_title(titles: list[list[str]]) -> str | None:
    days = {found[1] for row in titles for cell in row if (found := STAMP.fullmatch(tidy(cell[:100]))) and not found[2]}
    return days.pop() if len(days) == 1 else None


def _days_across(rows: list[list[str]], head: int) -> list[int]:
    """The places of the dates that head columns of values, beside a first column of times."""
    row = rows[head]
    below = rows[head + 1 : head + 1 + FEWEST_TIMES]
    if len(row) < 3 or len(below) < FEWEST_TIMES or kind_of(row[1]) != "date" or kind_of(row[0]) == "date":
        return []
    if not all(one and (kind_of(one[0]) == "clock" or _NUMBERED.fullmatch(one[0].strip())) for one in below):
        return []
    return [] if "date" in map(kind_of, below[0]) else [n for n, cell in enumerate(row) if kind_of(cell) == "date"]


def _days_in_columns(rows: list[list[str]], head: int, days: list[int]) -> Iterator[Row]:
    """Turned on its side, it has a day to a row. A fault is then named by the line of its time."""
    body = [row + [""] * (days[-1] + 1 - len(row)) for row in rows[head:] if any(row)]
    turned = [[row[n] for row in body] for n in (0, *days)]
    across = _times_across(turned[0])
    if across is None:
        raise invalid(f"line {head + 2}", "begins a column of times that do not run through one day")
    places = {text: n for n, text in across[1].items()}
    for _, row in _days_in_rows(turned, 0, *across):
        yield head + 1 + places.get(row[1], 0), row
