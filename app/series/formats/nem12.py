"""NEM12, in which Australian meters' intervals stand a day to a line.

It is read here and not by the package nemreader, which skips a short line and a bad number without a word.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from app.series.formats import plain
from app.series.options import FileLimits
from app.series.sheets import Sheet
from solvers.errors import invalid
from solvers.horizon import MINUTES_PER_DAY

HEADINGS = ("start", "end", "metering point", "register", "value", "unit", "quality")
MARKET_TIME = "+10:00"
"""All year, and in every state."""
_FLOWS = {"E": "taken", "B": "given", "Q": "reactive", "K": "reactive"}
_QUALITIES = {"N": plain.MISSING, "E": plain.ESTIMATED, "S": plain.ESTIMATED, "F": plain.ESTIMATED}


def is_one(rows: list[list[str]]) -> bool:
    """Retailers often leave the first line out, or put a title above it."""
    heads = [[cell.strip().upper() for cell in row[:2]] for row in rows[:20] if any(row)]
    if ["100", "NEM13"] in heads:
        raise invalid("file", "is NEM13, which has a few readings a year; ask for NEM12, which has the intervals")
    return ["100", "NEM12"] in heads or ("200", "300") in pairwise(head[0] for head in heads)


def read(sheet: Sheet, limits: FileLimits) -> Sheet:
    lines = [0]
    table = plain.table(f"NEM12, in {sheet.format}", HEADINGS, _rows(sheet.rows, lines), limits)
    return replace(table, lines=lines, has_points=sheet.has_points or "Excel" not in sheet.format)


def _rows(rows: list[list[str]], lines: list[int]) -> Iterator[list[str]]:
    meter: list[str] = []
    day: list[list[str]] = []
    for line, row in enumerate(rows, start=1):
        cells = [cell.strip() for cell in row] + [""] * 9
        if cells[0] == "200":
            meter = cells
            if not re.fullmatch(r"1|5|10|15|30|60", meter[8]):
                raise invalid(f"line {line}", "has no length of interval, such as 5, 15 or 30 minutes")
        elif cells[0] == "300":
            day = _day(meter, cells, line)
            lines += [line] * len(day)
            yield from day
        elif cells[0] == "400":
            first, last = (plain.whole_number(cell, f"an interval in line {line}") for cell in cells[1:3])
            for one in day[max(first - 1, 0) : last]:
                one[-1] = _QUALITIES.get(cells[3][:1].upper(), "")


def _day(meter: list[str], cells: list[str], line: int) -> list[list[str]]:
    if not meter:
        raise invalid(f"line {line}", "has values, but no line 200 before it names their meter")
    minutes = int(meter[8])
    count = MINUTES_PER_DAY // minutes
    # The quality's letter follows the last value, so a lost or an added value shows.
    if len(cells) < count + 3 or not re.fullmatch(r"[AEFNSV]\d*", cells[count + 2], re.I):
        raise invalid(f"line {line}", f"does not have {count} values and then their quality")
    times = [f"{cells[1]} {n * minutes // 60:02}:{n * minutes % 60:02}{MARKET_TIME}" for n in range(count + 1)]
    labels = [meter[1], f"{meter[4]} {_FLOWS.get(meter[4][:1].upper(), '')}".strip()]
    quality = _QUALITIES.get(cells[count + 2][0].upper(), "")
    return [[times[n], times[n + 1], *labels, cells[n + 2], meter[7], quality] for n in range(count)]
