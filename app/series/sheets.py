"""Any table file, as rows of text."""

from dataclasses import dataclass
from pathlib import Path

from app.series.options import ONE_SERIES, FileLimits
from app.series.text import decode, split_rows
from app.series.workbooks import SIGNATURES, read_workbook
from solvers.errors import invalid

LARGEST_FILE_BYTES = ONE_SERIES.size_bytes


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    """As they stand in the file, empty ones too, so that row n is line n + 1."""
    format: str
    """How the file was read, in words."""


def read_sheet(
    content: bytes, encoding: str | None = None, sheet: str | None = None, limits: FileLimits = ONE_SERIES
) -> Sheet:
    if len(content) > limits.size_bytes:
        raise invalid("file", f"is larger than {limits.size_bytes // 2**20} MiB")
    if content.startswith(SIGNATURES):
        rows, name = read_workbook(content, sheet)
        return Sheet(rows, f"Excel, sheet '{name}'")
    text, encoded = decode(content, encoding)
    if not text.strip():
        raise invalid("file", "is empty")
    rows, separator = split_rows(text, limits)
    return Sheet(rows, f"{encoded} text with {separator}")


def read_table_file(path: Path) -> bytes:
    """No more of it than `read_sheet` needs to see that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise invalid(str(path), f"cannot be read: {error.strerror}") from None
