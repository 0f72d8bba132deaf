"""Tables as CSV and Excel files, in which users' text stays text and numbers stay numbers."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from urllib.parse import quote

Cell = str | int | float | Decimal | date | None
"""Give money as a Decimal: as text, a negative amount would be taken for a formula and marked."""
CSV = "text/csv; charset=utf-8"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
EXCEL_DIGITS = 15
WIDEST_COLUMN = 60
# Where the list separator is a semicolon, a spreadsheet begins a new cell there, whatever the quotes say.
_BEFORE_A_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


@dataclass(frozen=True)
class Sheet:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Download:
    name: str
    media_type: str
    content: bytes
    inline: bool = False
    """A browser shows it, rather than saving it."""

    @property
    def headers(self) -> dict[str, str]:
        name = "".join(c if c.isalnum() or c in "-_." else "_" for c in self.name).lstrip(".-")
        plain = re.sub(r"[^\x21-\x7e]", "_", name)
        disposition = "inline" if self.inline else "attachment"
        return {
            "Content-Disposition": f"{disposition}; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}",
            "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }


def to_csv(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in (columns, *rows))
    return text.getvalue().encode("utf-8-sig")


def to_xlsx(sheets: Sequence[Sheet]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        patterns = ("yyyy-mm-dd", "0", "0.0", "0.00", "0.000", "0.0000")
        formats = {pattern: book.add_format({"num_format": pattern}) for pattern in patterns}
        for sheet in sheets:
            page = book.add_worksheet(sheet.title)
            page.freeze_panes(1, 0)
            for column, title in enumerate(sheet.columns):
                page.write_string(0, column, title, heading)
                width = max([len(title), *(len(_csv_cell(row[column])) for row in sheet.rows)])
                page.set_column(column, column, min(width + 2, WIDEST_COLUMN))
            for n, row in enumerate(sheet.rows, start=1):
                for column, cell in enumerate(row):
                    _write(page, n, column, cell, formats)
    return content.getvalue()


def _csv_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, str):
        return _BEFORE_A_FORMULA.sub(r"\1'", cell)
    return cell.isoformat() if isinstance(cell, date) else f"{Decimal(str(cell)):f}"


def _write(page: Any, row: int, column: int, cell: Cell, formats: dict[str, Any]) -> None:
    """Never by `write`, which guesses formulas and links from text."""
    if isinstance(cell, str):
        _write_text(page, row, column, cell)
    elif isinstance(cell, datetime) or (isinstance(cell, Decimal) and len(cell.as_tuple().digits) > EXCEL_DIGITS):
        # Excel would drop the offset of the one, and the last digits of the other.
        page.write_string(row, column, _csv_cell(cell))
    elif isinstance(cell, date):
        page.write_datetime(row, column, cell, formats["yyyy-mm-dd"])
    elif isinstance(cell, Decimal):
        places = len(f"{cell:f}".partition(".")[2])
        page.write_number(row, column, float(cell), formats.get(f"{0:.{places}f}"))
    elif cell is not None:
        page.write_number(row, column, cell)


def _write_text(page: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such text for its own markup and copies it unescaped; in pieces, it is escaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        page.write_string(row, column, text)
