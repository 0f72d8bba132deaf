"""Tables whose columns are known by name, such as a feeder's lines."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NoReturn

from app.series.numbers import DecimalMark, decimal_mark, read_number
from app.series.sheets import Sheet
from solvers.errors import invalid, printable

MOST_TITLE_ROWS = 30
_YES = {"1", "1.0", "1,0", "true", "yes", "y"}
_NO = {"0", "0.0", "0,0", "false", "no", "n"}


@dataclass(frozen=True)
class Record:
    line: int
    cells: dict[str, str]
    """The cells that are not empty."""
    mark: DecimalMark

    def refuse(self, column: str, cause: str) -> NoReturn:
        raise invalid(f"line {self.line}, {column}", cause)

    def text(self, column: str) -> str:
        return self.cells.get(column) or self.refuse(column, "is empty")

    def number(self, column: str) -> float:
        number = read_number(self.text(column), self.mark)
        if number is None:
            self.refuse(column, f"'{printable(self.cells[column])}' is no number with the decimal mark '{self.mark}'")
        return number

    def numbers(self, *columns: str) -> dict[str, float]:
        """Those of the columns that are filled."""
        return {column: self.number(column) for column in columns if column in self.cells}

    def flag(self, column: str) -> bool:
        if (word := self.text(column).lower()) not in _YES | _NO:
            self.refuse(column, f"'{printable(word)}' is neither 1 nor 0")
        return word in _YES


@dataclass(frozen=True)
class Records:
    records: list[Record]
    columns: list[str]
    ignored: list[str]
    """Headings that are not known. Tell the user: one may be a misspelt optional column."""


def read_records(
    sheet: Sheet,
    spellings: Mapping[str, Sequence[str]],
    required: Sequence[str],
    decimal: DecimalMark | None = None,
    numeric: Sequence[str] | None = None,
    heading_row: int | None = None,
) -> Records:
    """Reads a table by its headings, in which case, spaces and punctuation do not matter.

    `spellings` has each column's other names. `numeric` names the columns that show the decimal mark; by default all.
    """
    known = {_key(name): column for column, others in spellings.items() for name in (column, *others)}
    first = _heading_row(sheet, known, required) if heading_row is None else heading_row
    headings = sheet.rows[first]
    columns = [known.get(_key(heading)) for heading in headings]
    if repeated := [column for column in spellings if columns.count(column) > 1]:
        raise invalid(f"line {first + 1}", f"has two columns for {repeated[0]}")
    rows = {}
    for line, row in enumerate(sheet.rows[first + 1 :], start=first + 2):
        if any(cell.strip() for cell in row[len(headings) :]):
            raise invalid(f"line {line}", "has more cells than there are headings; is a decimal comma unquoted?")
        cells = {column: cell.strip() for column, cell in zip(columns, row, strict=False) if column and cell.strip()}
        if cells and row != headings:
            rows[line] = cells
    every_cell = (
        cell for cells in rows.values() for column, cell in cells.items() if numeric is None or column in numeric
    )
    mark = decimal or decimal_mark(every_cell, sheet.has_points)
    return Records(
        [Record(line, cells, mark) for line, cells in rows.items()],
        [column for column in columns if column],
        [
            printable(heading)
            for heading, column in zip(headings, columns, strict=True)
            if heading.strip() and not column
        ],
    )


def _heading_row(sheet: Sheet, known: Mapping[str, str], required: Sequence[str]) -> int:
    found = [{known.get(_key(cell)) for cell in row} for row in sheet.rows[:MOST_TITLE_ROWS]]
    missing = [[column for column in required if column not in columns] for columns in found]
    if fewest := min(missing, key=len, default=list(required)):
        raise invalid("headings", f"no column is headed {' or '.join(fewest)}; the table needs {', '.join(required)}")
    return missing.index([])


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower().replace("ω", "ohm"))
