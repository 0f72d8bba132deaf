"""The two ways in which clearing says no."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

Place = Sequence[str | int]
MOST_PROBLEMS = 20

_CAUSES = {
    "extra_forbidden": "unknown field",
    "missing": "is required",
    "model_type": "must be an object",
    "dict_type": "must be an object",
    "model_attributes_type": "must be an object",
    "timezone_aware": "needs a UTC offset, as in 2024-07-17T00:00:00+02:00",
}


@dataclass(frozen=True)
class Problem:
    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


@dataclass(frozen=True)
class Choice:
    option: str
    value: str
    """Set the option to this."""
    label: str
    metering_point: str | None
    samples: Sequence[float | None]
    """Its first values, in the file's unit."""


@dataclass(frozen=True)
class Question:
    """What a file leaves open, with every answer, so that a person can pick and need not type."""

    text: str
    choices: Sequence[Choice]
    first_rows: Sequence[Sequence[str]]
    """The file's headings, and the rows below them."""


class InvalidInput(ValueError):
    """Input that can never be right. Each problem names a field and the cause."""

    def __init__(self, *problems: Problem, question: Question | None = None) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.question = question

    def __str__(self) -> str:
        return "; ".join(map(str, self.problems))

    def renamed(self, fields: Mapping[str, str]) -> "InvalidInput":
        """The same error, for a caller that has other names for some fields."""
        problems = [Problem(fields.get(one.field, one.field), one.cause) for one in self.problems]
        if self.question is None:
            return InvalidInput(*problems)
        choices = [replace(one, option=fields.get(one.option, one.option)) for one in self.question.choices]
        return InvalidInput(*problems, question=replace(self.question, choices=choices))

    def under(self, field: str) -> "InvalidInput":
        """The same problems, seen from the document that holds this one at `field`."""
        return InvalidInput(*(Problem(f"{field}.{p.field}".strip("."), p.cause) for p in self.problems))


class CannotClear(Exception):
    """A well-formed market that has no result. The message says what a person can change."""


def invalid(field: str, cause: str) -> InvalidInput:
    return InvalidInput(Problem(field, cause))


def field_path(place: Place) -> str:
    """Writes ("bids", 3, "demands") as bids[3].demands."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in place if part != "[key]")
    return printable("".join(parts).removeprefix("."))


def printable(text: str, longest: int = 300) -> str:
    """Users' text, made safe to quote in a terminal, a log or a database."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:longest])


def from_validation(errors: Iterable[Mapping[str, Any]]) -> InvalidInput:
    """Keeps the place and cause of pydantic's errors. The input is left out: it may be a sealed bid, or NaN."""
    problems: list[Problem] = []
    for error in errors:
        if len(problems) == MOST_PROBLEMS:
            problems.append(Problem("", "and more"))
            break
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
        problems.append(Problem(field_path(error["loc"]), printable(_CAUSES.get(error["type"], cause), 600)))
    return InvalidInput(*problems)
