"""Excel workbooks, measured before they are opened: a small file can unpack into more than any memory."""

import io
import re
import struct
import zipfile
import zlib
from datetime import date, time, timedelta

import olefile
from python_calamine import CalamineError, CalamineWorkbook

from app.series.asking import ask, plain_choices
from solvers.errors import invalid

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LARGEST_UNPACKED_BYTES = 100 * 2**20
MOST_CELLS = 5_000_000
MOST_PARTS = 1_000
_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]{0,7}([0-9]{1,12})""")
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c(\s[^<>]*[^/<>])>(?!</)")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?![^<>]*\sr\s*=)[\s/>]")
_OTHER_ARCHIVES = {"xl/workbook.bin": "a binary workbook (.xlsb)", "content.xml": "an OpenDocument file"}
_OTHER_ARCHIVES |= {"word/document.xml": "a Word document", "index/document.iwa": "an Apple Numbers file"}
_SHEET_BEGINS = 0x809
_DIMENSIONS = 0x200
_SHARED_TEXTS = 0xFC
_MANY_NUMBERS = 0xBD
_CELL_RECORDS = (0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _MANY_NUMBERS)
TOO_LARGE = f"unpacks to more than {LARGEST_UNPACKED_BYTES // 2**20} MiB or {MOST_CELLS:,} cells"


def read_workbook(content: bytes, sheet: str | None) -> tuple[list[list[str]], str]:
    """The rows of the named sheet, or of the only one that holds a table, and that sheet's name."""
    try:
        (_measure if content.startswith(SIGNATURES[0]) else _measure_old)(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        filled = [found for name in names if (found := book.get_sheet_by_name(name)).height > 1 and found.width > 1]
        # A list of names may be a single column, but a lone column beside a real table is only a remark.
        filled = filled or [found for name in names if (found := book.get_sheet_by_name(name)).height > 1]
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, UnicodeError, struct.error):
        raise invalid("file", "is not a workbook that can be read; save it as .xlsx or CSV") from None
    if len(filled) != 1:
        cause = "several sheets hold a table" if filled else "no such sheet holds a table"
        raise ask("sheet", cause, plain_choices("sheet", book.sheet_names))
    return [[_text(cell) for cell in row] for row in filled[0].to_python(skip_empty_area=False)], filled[0].name


def _measure(content: bytes) -> None:
    too_large = invalid("file", TOO_LARGE)
    cells = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        room = LARGEST_UNPACKED_BYTES
        if len(parts) > MOST_PARTS or sum(part.file_size for part in parts) > room:
            raise too_large
        names = {part.filename.lower() for part in parts}
        if "xl/workbook.xml" not in names or names & _OTHER_ARCHIVES.keys():
            name = next((name for part, name in _OTHER_ARCHIVES.items() if part in names), None)
            advice = f"{name}; save it as .xlsx or CSV" if name else "a ZIP archive; unpack it, and send the file in it"
            raise invalid("file", f"is {advice}")
        for part in parts:
            # The size that a part declares may be a lie, so the real one is counted.
            part.file_size = room + 1
            if part.header_offset < 0:
                raise zipfile.BadZipFile
            with archive.open(part) as stream:
                unpacked = stream.read(room + 1)
            room -= len(unpacked)
            cells += _cells(unpacked) if b"sheetData" in unpacked and room >= 0 else 0
            if room < 0 or cells > MOST_CELLS:
                raise too_large


def _measure_old(content: bytes) -> None:
    """An .xls file is a row of records, and each cell's record begins with its row and column."""
    try:
        with olefile.OleFileIO(io.BytesIO(content)) as parts:
            name = next((name for name in ("Workbook", "Book") if parts.exists(name)), None)
            is_locked = parts.exists("EncryptedPackage")
            stream = parts.openstream(name).read() if name and parts.get_size(name) <= len(content) else b""
    except Exception:
        # What olefile raises for a damaged file has no common base.
        raise OSError from None
    if not stream:
        what = "a workbook with a password; save it without" if is_locked else "an Office file, but no workbook"
        raise invalid("file", f"is {what}")
    sizes = [[0, 0]]
    at = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == _SHEET_BEGINS:
            sizes.append([0, 0])
        elif kind in _CELL_RECORDS:
            row, column = struct.unpack_from("<HH", stream, at + 4)
            sizes[-1] = [
                max(sizes[-1][0], row + 1),
                max(sizes[-1][1], column + 1 + (kind == _MANY_NUMBERS) * length // 6),
            ]
        elif kind == _DIMENSIONS and length == 14:
            first_row, last_row, first_column, last_column = struct.unpack_from("<IIHH", stream, at + 4)
            if last_row > 2**16 or last_column > 2**8 or first_row > last_row or first_column > last_column:
                raise OSError
        elif kind == _SHARED_TEXTS and struct.unpack_from("<II", stream, at + 4)[1] > len(stream):
            raise OSError
        at += 4 + length
    if sum(rows * columns for rows, columns in sizes) > MOST_CELLS:
        raise invalid("file", TOO_LARGE)


def _cells(sheet_xml: bytes) -> int:
    """A sheet is held as a full rectangle, so one far-off cell costs as much as all those before it.

    A cell that has a format and no value is not held.
    """
    if not _UNPLACED_CELL.search(sheet_xml):
        sheet_xml = b" ".join(_FILLED_CELL.findall(sheet_xml))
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
    if (
        isinstance(cell, date)
        and cell.isoformat()[:10] in ("1899-12-31", "1900-01-01")
        and cell.isoformat()[10:] in ("", "T00:00:00")
    ):
        # A time of 24:00 is a whole day, which reads as the calendar's first.
        return "24:00:00"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
