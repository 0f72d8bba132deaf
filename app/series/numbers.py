"""Numbers with either decimal mark. Which one is settled once for a whole file, never cell by cell."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from solvers.errors import invalid, printable

DecimalMark = Literal[".", ","]
_NOISE = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": " ", "'": " "})
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}([{other} ])\d{{3}}(?:\1\d{{3}})*|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_BOOKKEEPERS_MINUS = re.compile(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-")


def read_number(cell: str, mark: DecimalMark) -> float | None:
    """None where the cell is no number under this mark."""
    text = _plain(cell)
    if found := _BOOKKEEPERS_MINUS.fullmatch(text):
        text = f"-{found[1] or found[2]}"
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(text.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))


def decimal_mark(cells: Iterable[str], separated_by_commas: bool = False) -> DecimalMark:
    """From the first cell that can be read in only one way."""
    doubtful = None
    for cell in cells:
        with_point = read_number(cell, ".")
        with_comma = read_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return "," if with_point is None else "."
        if with_point != with_comma:
            doubtful = cell
    if doubtful is None or (separated_by_commas and "." in doubtful):
        return "."
    raise invalid("decimal", f"'{printable(doubtful)}' may have a decimal or a thousands mark; set decimal to . or ,")


def _plain(cell: str) -> str:
    return (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip().lstrip("'").translate(_NOISE)
