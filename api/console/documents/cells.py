"""One field's value as text, and back, with every digit kept."""

import math
import re
from decimal import Decimal
from typing import Any

from api.console.documents.shapes import YES_OR_NO, Shape
from api.console.forms import typed_number
from app.series.numbers import DecimalMark, decimal_mark, read_number
from solvers.errors import InvalidInput, invalid, printable


def written(shape: Shape, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if shape.kind == "names" and isinstance(value, list):
        return "\n".join(map(str, value))
    if isinstance(value, list):
        # The semicolon tells a list of one from a number for all slots.
        return "; ".join(map(_plain, value)) + (";" if len(value) == 1 else "")
    return _plain(value)


def _plain(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    shortest = repr(float(value))
    return (f"{Decimal(shortest):f}" if 1e-9 <= abs(value) < 1 else shortest).removesuffix(".0")


def read(shape: Shape, name: str, text: str) -> Any:
    """`text` is not blank. What the model can refuse by itself is left to it."""
    if shape.kind == "series":
        return read_series(name, text)
    if shape.kind == "names":
        return [line.strip() for line in text.splitlines() if line.strip()]
    if shape.choices == YES_OR_NO:
        return {"yes": True, "no": False}.get(text.strip(), text)
    if shape.kind == "choice":
        return next((choice for choice in shape.choices if str(choice) == text.strip()), text)
    if shape.kind == "text":
        return text.strip()
    number = typed_number(name, text.strip())
    if shape.kind == "number":
        return number
    if not math.isfinite(number) or not number.is_integer():
        raise invalid(name, "must be a whole number")
    return int(number)


def read_series(name: str, text: str) -> float | list[float]:
    """One number, or a column or a row of them, with one decimal mark throughout."""
    cells = _cells(name, text)
    if len(cells) == 1 and ";" not in text:
        return typed_number(name, cells[0])
    mark = _mark(name, cells)
    numbers = []
    for n, cell in enumerate(cells, 1):
        if not cell:
            raise invalid(name, f"value {n} is empty; write 0 where you mean 0")
        if read_number(cell, ".") is None and read_number(cell, ",") is None:
            raise invalid(name, f"value {n}, '{printable(cell, 40)}', is not a number")
        number = read_number(cell, mark)
        other = "," if mark == "." else "."
        # Among decimal commas, 1.250 may be a thousand and more, or may have been typed with a point.
        if number is None or (other in cell and mark not in cell):
            raise invalid(name, f"value {n}, '{printable(cell, 40)}', has another decimal mark than the rest; use one")
        numbers.append(number)
    return numbers


def _cells(name: str, text: str) -> list[str]:
    # A leading tab or line is a spreadsheet's empty first cell, and dropping it would shift every slot.
    lines = text.rstrip().splitlines()
    if len(lines) > 1:
        if any(re.search(r"[\t;]", line.strip().rstrip(";")) for line in lines):
            raise invalid(name, "has several rows and several columns; paste one column, or one row, of values alone")
        return [line.strip().rstrip(";") for line in lines]
    if re.search(r"[\t;]", lines[0]):
        return [cell.strip() for cell in re.split(r"[\t;]", lines[0].removesuffix(";"))]
    cells = re.split(r",? +", lines[0].strip())
    if len(cells) > 1 and any(read_number(lines[0], mark) is not None for mark in (".", ",")):
        raise invalid(name, "could be one number or several; leave out the spaces, or put ; between the values")
    return cells


def _mark(name: str, cells: list[str]) -> DecimalMark:
    try:
        return decimal_mark(cells, separated_by_commas=True)
    except InvalidInput:
        raise invalid(name, "its commas could be decimal or thousands marks; write decimal points") from None
