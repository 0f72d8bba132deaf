"""Excel workbooks, measured before they are opened: a small file can unpack into more than any memory."""

import io
import re
import zipfile
import zlib
from datetime import date, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook

from solvers.errors import invalid, printable

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LARGEST_UNPACKED_BYTES = 100 * 2**20
MOST_CELLS = 5_000_000
MOST_PARTS = 1_000
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]{0,7}([0-9]{1,12})""")


def read_workbook(content: bytes, sheet: str | None) -> tuple[list[list[str]], str]:
    """The rows of the named sheet, or of the only one that holds a table, and that sheet's name."""
    try:
        if content.startswith(SIGNATURES[0]):
            _measure(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        filled = [found for name in names if (found := book.get_sheet_by_name(name)).height > 1 and found.width > 1]
        # A list of names may be a single column, but a lone column beside a real table is only a remark.
        filled = filled or [found for name in names if (found := book.get_sheet_by_name(name)).height > 1]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, UnicodeError):
        raise invalid("file", "is not a workbook that can be read; save it as .xlsx or CSV") from None
    if len(filled) != 1:
        cause = "several sheets hold a table" if filled else "no such sheet holds a table"
        raise invalid("sheet", f"{cause}; name one of {printable(', '.join(book.sheet_names))}")
    return [[_text(cell) for cell in row] for row in filled[0].to_python(skip_empty_area=False)], filled[0].name


def _measure(content: bytes) -> None:
    too_large = invalid("file", f"unpacks to more than {LARGEST_UNPACKED_BYTES // 2**20} MiB or {MOST_CELLS:,} cells")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        room = LARGEST_UNPACKED_BYTES
        if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > room:
            raise too_large
        names = {part.filename.lower() for part in parts}
        if "xl/workbook.xml" not in names or names & {"xl/workbook.bin", "content.xml"}:
            raise zipfile.BadZipFile
        for part in parts:
            # The size that a part declares may be a lie, so the real one is counted.
            part.file_size = room + 1
            with archive.open(part) as stream:
                unpacked = stream.read(room + 1)
            room -= len(unpacked)
            if room < 0 or (b"sheetData" in unpacked and _cells(unpacked) > MOST_CELLS):
                raise too_large


def _cells(sheet_xml: bytes) -> int:
    """A sheet is held as a full rectangle, so one far-off cell costs as much as all those before it."""
    last_column = max(
        set(_COLUMN.findall(sheet_xml)), key=lambda letters: (len(letters), letters.upper()), default=b"A"
    )
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_column.upper())))
    return int(width * max(map(int, set(_ROW.findall(sheet_xml))), default=1))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        # A fourth decimal shows that the point is no thousands mark.
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
