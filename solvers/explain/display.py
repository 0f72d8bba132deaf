"""How a mechanism shows and explains its results, for pages that know no mechanism."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from solvers.errors import invalid
from solvers.explain.charts import Chart, slot_names
from solvers.explain.trees import Tree
from solvers.horizon import Horizon
from solvers.money import minor_digits
from solvers.result import Entry, Result

C = TypeVar("C")
B = TypeVar("B")
PRICE_DIGITS = 4


@dataclass(frozen=True)
class Figure:
    label: str
    value: float | str | None
    unit: str = ""
    digits: int = 2
    total: bool = False
    """It is the sum of the figures above it."""


def amount(label: str, value: float | None, currency: str, total: bool = False) -> Figure:
    return Figure(label, value, currency, minor_digits(currency), total)


@dataclass(frozen=True)
class Choice:
    """What the reader may choose for a picture."""

    name: str
    label: str
    options: Sequence[tuple[str, str]]
    value: str


def choose(chosen: Mapping[str, str], name: str, options: Mapping[str, str], default: str) -> Choice:
    if (value := chosen.get(name) or default) not in options:
        raise invalid(name, "is not one of the choices")
    return Choice(name, name.capitalize(), list(options.items()), value)


def choose_slot(chosen: Mapping[str, str], horizon: Horizon, interest: Sequence[float]) -> Choice:
    """Until the reader chooses, the slot of most interest."""
    options = {str(slot): name for slot, name in enumerate(slot_names(horizon))}
    return choose(chosen, "slot", options, str(max(range(horizon.slots), key=interest.__getitem__)))


@dataclass(frozen=True)
class Pictures:
    charts: Sequence[Chart] = ()
    choices: Sequence[Choice] = ()
    trees: Sequence[Tree] = ()


@dataclass(frozen=True)
class Orders:
    """What became of a bid's orders. Rows are made on demand, since there may be a million."""

    columns: Sequence[tuple[str, int | None]]
    """Each heading, with its decimals where it is for numbers."""
    count: int
    row: Callable[[int], Sequence[float | str | None]]


@dataclass(frozen=True)
class Account:
    """One participant's outcome, told to that participant."""

    explanation: str
    figures: Sequence[Figure] = ()
    charts: Sequence[Chart] = ()
    orders: Orders | None = None


@dataclass(frozen=True)
class Display(Generic[C, B]):
    load_note: str
    """What the load before and after are."""
    price_note: str
    account: Callable[[C, Result, Entry, B], Account]
    """May use only the entry, its bid and the public details."""
    pictures: Callable[[C, Result, Mapping[str, str]], Pictures]
    """For the operator, by what it chose. The result may hold only some of the participants."""
    figures: Callable[[Result], list[Figure]] = lambda result: []
    """From the details that are there: a member's result holds only the public ones."""
    rules: Mapping[str, str] = field(default_factory=dict)
    """Each pricing rule in a sentence."""
    welfare_note: str = ""
    """How to read the welfare, where it is not 0 without trade."""
    applied_rule: Callable[[Result], str | None] = lambda result: result.pricing
    """The pricing rule that set the payments, which after a fall back is not the one that was asked for."""
    compared: Mapping[str, str] = field(default_factory=dict)
    """By key, the title of each amount in an entry that is worth comparing between rules, besides the payment."""
