"""Any table file, as rows of text."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from app.series.options import ONE_SERIES, FileLimits
from app.series.text import decode, split_rows
from app.series.workbooks import SIGNATURES, read_workbook
from solvers.errors import invalid

LARGEST_FILE_BYTES = ONE_SERIES.size_bytes
NOT_TABLES = {
    b"%PDF": "a PDF document; ask for the values as CSV or Excel",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"PAR1": "a Parquet file; save it as CSV",
    b"\x89HDF": "an HDF5 or NetCDF file; save it as CSV",
    b"SQLite format": "a SQLite database; export the table as CSV",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    """As they stand in the file, empty ones too, so that row n is line n + 1."""
    format: str
    """How the file was read, in words."""
    lines: Sequence[int] | None = None
    """Where the rows were made from another layout, each one's line in the file."""
    has_points: bool = False
    """Whether a number such as 1.234 is known to have a decimal point."""


def read_sheet(
    content: bytes, encoding: str | None = None, sheet: str | None = None, limits: FileLimits = ONE_SERIES
) -> Sheet:
    if content.startswith(SIGNATURES):
        _require_small(content, limits)
        rows, name = read_workbook(content, sheet)
        return Sheet(rows, f"Excel, sheet '{name}'")
    return delimited(*read_text(content, encoding, limits), limits)


def read_text(content: bytes, encoding: str | None, limits: FileLimits) -> tuple[str, str]:
    """The text, and its encoding in words."""
    _require_small(content, limits)
    if name := next((name for mark, name in NOT_TABLES.items() if content.startswith(mark)), None):
        raise invalid("file", f"is {name}")
    text, encoded = decode(content, encoding)
    if not text.strip():
        raise invalid("file", "is empty")
    return text, encoded


def delimited(text: str, encoded: str, limits: FileLimits) -> Sheet:
    rows, separator = split_rows(text, limits)
    return Sheet(rows, f"{encoded} text with {separator}", has_points=separator == "commas")


def _require_small(content: bytes, limits: FileLimits) -> None:
    if len(content) > limits.size_bytes:
        raise invalid("file", f"is larger than {limits.size_bytes // 2**20} MiB")


def read_table_file(path: Path) -> bytes:
    """No more of it than `read_sheet` needs to see that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise invalid(str(path), f"cannot be read: {error.strerror}") from None
