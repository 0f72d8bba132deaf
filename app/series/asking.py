"""A refusal that carries the choices which would settle it, so that a person can pick and need not type."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from app.series.numbers import read_number
from app.series.table import Table
from app.series.units import split_unit
from solvers.errors import Choice, InvalidInput, Problem, Question, printable

SAMPLES = 48
FIRST_ROWS = 5
MAX_NAMED = 30
MAX_CELLS_SHOWN = 40
# Austrian and German codes, EAN, MPAN, CUPS, POD, NMI and the like: long, and mostly digits.
_METERING_POINT = re.compile(r"(?<![\w.,])(?=(?:[A-Z]{0,4}\d){6})[0-9A-Z]{10,33}(?![\w.,])")


def ask(option: str, doubt: str, choices: Sequence[Choice], table: Table | None = None) -> InvalidInput:
    named = ", ".join(f"'{one.label}'" + f" ({one.value})" * one.value.startswith("#") for one in choices[:MAX_NAMED])
    more = f", and {len(choices) - MAX_NAMED} more" if len(choices) > MAX_NAMED else ""
    problem = Problem(option, f"{doubt}; set {option} to one of {named}{more}")
    return InvalidInput(problem, question=Question(doubt, choices, _first_rows(table) if table else []))


def column_choices(table: Table, places: Sequence[int]) -> list[Choice]:
    return [_choice("column", f"#{n + 1}", table.full_heading(n), table.column(n)) for n in places]


@contextmanager
def showing(table: Table) -> Iterator[None]:
    """Adds the table's first rows to a question that was asked without them."""
    try:
        yield
    except InvalidInput as error:
        if error.question and not error.question.first_rows:
            error.question = replace(error.question, first_rows=_first_rows(table))
        raise


def _first_rows(table: Table) -> list[list[str]]:
    return [
        [printable(cell, 90) for cell in row[:MAX_CELLS_SHOWN]] for row in [table.headings, *table.rows[:FIRST_ROWS]]
    ]


def row_choices(table: Table, place: int, labels: Sequence[str], option: str = "rows") -> list[Choice]:
    cells: dict[str, list[str]] = {}
    for label, cell in zip(labels, table.column(place), strict=False):
        cells.setdefault(label, []).append(cell)
    return [_choice(option, label[:200], label, own) for label, own in cells.items() if label]


def plain_choices(option: str, names: Sequence[str]) -> list[Choice]:
    return [_choice(option, name, name, []) for name in names]


def _choice(option: str, value: str, label: str, cells: Sequence[str]) -> Choice:
    point = _METERING_POINT.search(label)
    return Choice(
        option, value, printable(label, 200), point[0] if point else None, list(map(_sample, cells[:SAMPLES]))
    )


def _sample(cell: str) -> float | None:
    text = split_unit(cell)[0]
    number = read_number(text, "," if text.rfind(",") > text.rfind(".") else ".")
    return number if number is not None and abs(number) < 1e15 else None
