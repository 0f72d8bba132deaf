"""EnergyPlus weather files. Their columns keep their places, and get headings."""

from dataclasses import replace

from app.series.numbers import read_number
from app.series.sheets import Sheet
from solvers.errors import invalid

HEADINGS = (
    *("start", "end", "", "", "", ""),
    *("dry-bulb temperature (°C)", "dew point (°C)", "relative humidity (%)", "pressure (Pa)"),
    *("extraterrestrial horizontal (Wh/m2)", "extraterrestrial normal (Wh/m2)", "infrared (Wh/m2)"),
    *("global horizontal (Wh/m2)", "direct normal (Wh/m2)", "diffuse horizontal (Wh/m2)"),
)
FIRST_VALUE = 6
MARKS_OF_MISSING = (99.9, 99.9, 999, 999_999, *[9_999] * 6)


def is_one(rows: list[list[str]]) -> bool:
    firsts = [row[0].strip().upper() for row in rows[:20] if any(row)]
    return "LOCATION" in firsts and "DATA PERIODS" in firsts


def read(sheet: Sheet) -> Sheet:
    """Hours count from 1, end at their number, and keep standard time all year."""
    filled = [(line, [cell.strip() for cell in row]) for line, row in enumerate(sheet.rows, start=1) if any(row)]
    line, location = next(one for one in filled if one[1][0].upper() == "LOCATION")
    hours = _number(location[8]) if len(location) > 8 else None
    if hours is None or abs(hours) > 14:
        raise invalid(f"line {line}", "has no time zone in its ninth field")
    offset = f"{'-' if hours < 0 else '+'}{int(abs(hours)):02}:{round(abs(hours) % 1 * 60):02}"
    head = next(n for n, (_, row) in enumerate(filled) if row[0].upper() == "DATA PERIODS")
    if filled[head][1][2:3] != ["1"]:
        raise invalid(f"line {filled[head][0]}", "has several records an hour; only hourly EPW files are read")
    rows = [list(HEADINGS), *(_row(line, cells, offset) for line, cells in filled[head + 1 :])]
    return replace(sheet, rows=rows, format=f"EPW, in {sheet.format}", lines=[line for line, _ in filled[head:]])


def _row(line: int, cells: list[str], offset: str) -> list[str]:
    if len(cells) < len(HEADINGS) or not all(cell.isascii() and cell.isdigit() and len(cell) < 5 for cell in cells[:4]):
        raise invalid(f"line {line}", "does not begin with year, month, day and hour, or is cut off")
    day = "-".join(cells[:3])
    hour = int(cells[3])
    values = zip(cells[FIRST_VALUE:], MARKS_OF_MISSING, strict=False)
    times = [f"{day} {hour - 1:02}:00{offset}", f"{day} {hour:02}:00{offset}"]
    return [*times, "", "", "", "", *("" if _number(cell) == mark else cell for cell, mark in values)]


def _number(cell: str) -> float | None:
    return read_number(cell, "," if "," in cell else ".")
