"""What was typed into a form, and what is wrong with it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

from app.core.errors import Conflict, TooMany
from app.series.numbers import decimal_mark, read_number
from app.series.options import COLUMN_JOINER
from solvers.documents import canonical, sha256
from solvers.errors import CannotClear, InvalidInput, Problem, Question, invalid
from solvers.fields import FIRST_YEAR, LAST_YEAR

PICK = "pick"


@dataclass
class Form:
    """The templates' field macros show `values` again, and each problem beside the field of its name."""

    values: dict[str, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Shown by the macro `ui.doubts`, with a box to tick."""
    question: Question | None = None
    """Shown by the macro `choosing.question`, as a list to pick from."""

    def take_picks(self) -> None:
        """Each pick fills the field that it answers. Several columns are added up."""
        picked: dict[str, list[str]] = {}
        for name in [name for name in self.values if name.partition("#")[0] == PICK]:
            option, _, value = self.values.pop(name).partition("=")
            picked.setdefault(option, []).append(value)
        self.values |= {option: COLUMN_JOINER.join(values) for option, values in picked.items()}

    @contextmanager
    def catching(self, **renamed: str) -> Iterator[None]:
        """Turns a refusal into problems, and goes on after the block. `renamed` maps a model's field to the form's."""
        try:
            yield
        except InvalidInput as error:
            named = error.renamed(renamed)
            self.question = named.question
            if named.question:
                self.problems.append(Problem(named.problems[0].field, f"{named.question.text}; pick from the list"))
            else:
                self.problems += named.problems
        except (Conflict, TooMany, CannotClear) as error:
            name, _, cause = str(error).partition(": ")
            self.problems.append(Problem(name, cause) if name in self.values else Problem("", str(error)))

    def vouches_for(self, doubts: list[str]) -> bool:
        """Whether there are no doubts, or the box below just these was ticked. Otherwise the page must ask."""
        self.doubts = doubts
        return not doubts or self.text("checked") == self.doubts_seal

    @property
    def doubts_seal(self) -> str:
        return sha256(canonical(self.doubts))

    def error(self, name: str) -> str:
        return "; ".join(problem.cause for problem in self.problems if problem.field == name)

    def text(self, name: str) -> str:
        return self.values.get(name, "").strip()

    def number(self, name: str) -> float | None:
        """None where the field is empty."""
        return typed_number(name, text) if (text := self.text(name)) else None

    def signed_amount(self) -> str:
        """The field `amount` as a decimal string, which is negative where the field `payer` names the operator."""
        amount = self.number("amount")
        if amount is None or amount <= 0:
            raise invalid("amount", "must be above 0; the choice beside it says who pays")
        if self.text("payer") not in ("member", "operator"):
            raise invalid("payer", "choose one")
        sign = "-" if self.text("payer") == "operator" else ""
        return f"{sign}{Decimal(repr(amount)):f}"

    def series(self, name: str) -> float | list[float] | None:
        """One number, or several with spaces or semicolons between them. None where the field is empty."""
        numbers = [typed_number(name, text) for text in re.split(r",?\s+|;", self.text(name)) if text]
        return numbers if len(numbers) > 1 else numbers[0] if numbers else None

    def day(self, name: str) -> date:
        try:
            day = date.fromisoformat(self.text(name))
        except ValueError:
            raise invalid(name, "must be a date, as in 2025-01-15") from None
        _require_year(name, day)
        return day

    def moment(self, name: str, zone: str) -> datetime:
        """From a `datetime-local` field. A time that the clock shows twice means the first."""
        try:
            wall = datetime.fromisoformat(self.text(name))
        except ValueError:
            raise invalid(name, "must be a date and a time, as in 2025-01-14 12:00") from None
        _require_year(name, wall)
        moment = (wall if wall.tzinfo else wall.replace(tzinfo=ZoneInfo(zone))).astimezone(UTC)
        if not wall.tzinfo and moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) != wall:
            raise invalid(name, f"is a time that the clocks skip in {zone}")
        return moment

    def uuid(self, name: str) -> UUID:
        try:
            return UUID(self.text(name))
        except ValueError:
            raise invalid(name, "choose one") from None

    def file(self, name: str) -> bytes:
        if not self.files.get(name):
            raise invalid(name, "choose a file")
        return self.files[name]


def typed_number(name: str, text: str) -> float:
    """The console writes a decimal point, so a point is always one. A comma is one where it can mean nothing else."""
    try:
        number = read_number(text, decimal_mark([text], separated_by_commas=True))
    except InvalidInput:
        raise invalid(name, "could be read in two ways; write a decimal point and no thousands mark") from None
    if number is None:
        raise invalid(name, "must be a number")
    return number


def _require_year(name: str, day: date) -> None:
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise invalid(name, f"must lie between the years {FIRST_YEAR + 1} and {LAST_YEAR - 1}")
