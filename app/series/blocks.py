"""Finds a sheet's table in any layout. Blocks that stand below each other become kinds of row."""

import re
from bisect import bisect_left

from app.series.across import with_a_time_to_a_row
from app.series.sheets import Sheet
from app.series.stamps import DATE, tidy
from app.series.table import MOST_COLUMNS, Table, find_table, kind_of
from app.series.times import side_of
from app.series.words import TOTAL, is_label, plain_words
from app.series.zones import zone_in
from solvers.errors import invalid

_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?|\b(page|seite|day|tag) \d+( (of|von) \d+)?|for \d+ hours", re.I)


def table_of(sheet: Sheet, notes: list[str], most_columns: int = MOST_COLUMNS) -> Table:
    if sheet.lines is None:
        sheet = with_a_time_to_a_row(sheet, notes)
    return _unstacked(_without_totals(find_table(sheet.rows, notes, most_columns, sheet.lines), notes), notes)


def _without_totals(table: Table, notes: list[str]) -> Table:
    """Leaves out the rows that have a date, and in the place of a time nothing or a word such as "Total"."""
    is_total = [False] * len(table.rows)
    for n, kind in enumerate(table.kinds):
        if kind in ("clock", "count", "text") and (
            words := {one for one in set(table.column(n)) if _names_a_sum(one, kind)}
        ):
            marked = [cell in words for cell in table.column(n)]
            dates = [row[table.kinds.index("date")] for row, mark in zip(table.rows, marked, strict=True) if mark]
            # A blank that is no total must still be refused, and a register may be named "Total".
            if 10 * len(dates) < len(marked) and ("" not in words or _is_once_a_day(dates, table)):
                is_total = [a or b for a, b in zip(is_total, marked, strict=True)]
    if not any(is_total):
        return table
    notes.append(f"Rows of totals are left out: {sum(is_total)}, from line {table.lines[is_total.index(True)]}.")
    return table.keep([not mark for mark in is_total])


def _names_a_sum(cell: str, kind: str) -> bool:
    return bool(TOTAL.search(plain_words(cell[:40]))) or (kind != "text" and not cell.strip())


def _is_once_a_day(dates: list[str], table: Table) -> bool:
    return len(dates) == len(set(dates)) >= len(set(table.column(table.kinds.index("date")))) - 1


def _unstacked(table: Table, notes: list[str]) -> Table:
    """A block begins where headings stand again. It goes by its headings, or else by the lines above them."""
    values = [n for n, kind in enumerate(table.kinds) if kind == "number" and not is_label(table.headings[n])]
    if not table.asides or not values:
        return table
    starts = [0]
    heads = [table.headings]
    titles = [[_gist(row) for row in table.titles]]
    waiting: list[str] = []
    for line, row in table.asides:
        cells = [tidy(cell[:300]) for cell in row] + [""] * len(table.headings)
        place = bisect_left(table.lines, line)
        if cells[0] and all(kind_of(cells[n]) == "text" for n in values) and starts[-1] < place < len(table.rows):
            starts.append(place)
            heads.append(cells[: len(table.headings)])
            titles.append(waiting)
            waiting = []
        elif not TOTAL.search(plain_words(" ".join(row))):
            waiting.append(_gist(row))
    titles[0] = titles[0][-max(map(len, titles[1:]), default=0) :] if any(titles[1:]) else []
    shared = set.intersection(*map(set, titles))
    names = [" ".join(text for text in own if text not in shared) for own in titles]
    if len({(name, *(head[n] for n in values)) for name, head in zip(names, heads, strict=True)}) == 1:
        return table
    times = table.time_columns(values[0])
    if len({tuple((side_of(head[n]), zone_in(head[n])) for n in times) for head in heads}) > 1:
        raise invalid(f"line {table.lines[starts[1]]}", "begins a block whose times are of another kind; save it apart")
    notes.append("The file has several blocks below each other.")
    others = [n for n in range(len(table.headings)) if n not in values]
    rows: list[list[str]] = []
    lines: list[int] = []
    for start, end, name, head in zip(starts, [*starts[1:], len(table.rows)], names, heads, strict=True):
        for n in values:
            label = f"{name} {head[n]}".strip()
            rows += ([*(row[m] for m in others), row[n], label] for row in table.rows[start:end])
            lines += table.lines[start:end]
    headings = [*(table.headings[n] for n in others), "value", "block"]
    kinds = [*(table.kinds[n] for n in others), "number", "text"]
    return Table(
        headings,
        [[text] for text in map(" ".join, table.titles) if _gist([text]) in shared or not any(titles)],
        rows,
        lines,
        kinds,
    )


def _gist(row: list[str]) -> str:
    """A title without its dates and times, which differ from block to block of one series."""
    return " ".join(
        _TIME.sub("", DATE.sub(lambda found: found[0][: found.start(1) - found.start()], " ".join(row)[:300])).split()
    )
