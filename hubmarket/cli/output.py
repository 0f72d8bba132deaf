"""What every command shares: answers go to stdout, errors and progress to stderr."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from pydantic_core import to_json
from rich import box
from rich.console import Console
from rich.table import Table

from solvers.errors import CannotClear, InvalidInput, Question, invalid, printable
from solvers.mechanism import Progress

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON for a program, not tables for a person.")]
PROGRESS_EVERY_SECONDS = 2.0
SAMPLES_SHOWN = 6


def fail(status: int, *lines: object) -> NoReturn:
    for line in lines:
        print(f"hubmarket: {line}", file=sys.stderr)
    sys.exit(status)


def choice_lines(question: Question | None) -> list[str]:
    """A line for each column or kind of row, with its first values."""
    lines = []
    for choice in question.choices if question else ():
        if choice.samples:
            samples = " ".join("-" if value is None else f"{value:g}" for value in choice.samples[:SAMPLES_SHOWN])
            place = f"{choice.value} " * (choice.value != choice.label)
            lines.append(printable(f"  {place}{choice.label}: {samples}", 500))
    return lines


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        fail(2, *error.problems, *choice_lines(error.question))
    except CannotClear as error:
        fail(3, f"cannot clear: {error}")


def print_json(value: Any) -> None:
    print(to_json(value, ensure_ascii=True).decode())


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, min_width=len(title))
    for n, column in enumerate(columns):
        table.add_column(column, justify="left" if n < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*("-" if cell is None else str(cell) for cell in row))
    # Without markup, so that a name in square brackets stays text. A pipe has no width to fit.
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200).print(table)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning, 2_000)}", file=sys.stderr)


def number(value: float | None, digits: int = 2) -> str | None:
    return None if value is None else f"{round(value, digits) + 0.0:,.{digits}f}"


def progress_lines() -> Progress:
    """Quick runs stay silent."""
    due = time.monotonic() + PROGRESS_EVERY_SECONDS

    def report(step: str, done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + PROGRESS_EVERY_SECONDS
            print(f"{step}: {done:,}" + (f" of {total:,}" if total else ""), file=sys.stderr, flush=True)

    return report


def save(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise invalid(printable(str(path)), f"cannot be written: {error.strerror}") from None
    print(f"Saved {printable(str(path))}.")
