"""What a mechanism needs to know to make a bid from a member's file."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, TypeVar

from solvers.errors import printable
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon

T = TypeVar("T")
KW_DECIMALS = 6


@dataclass(frozen=True)
class UsualLoad:
    carrier: Carrier
    kw: Floats
    flexibility: float
    """The share of each slot's load that can give way, from 0 to 1."""
    value: float
    """Per kWh."""

    def share_kw(self, share: float) -> list[float]:
        return [round(share * kw, KW_DECIMALS) for kw in self.kw.tolist()]


FromLoad = Callable[[UsualLoad, Horizon], tuple[dict[str, Any], str]]


def with_drafted_load(bid: Mapping[str, Any], draft: Mapping[str, Any], carrier: Carrier) -> dict[str, Any]:
    """The draft takes the place of the bid's load of one carrier. All else in the bid stays."""
    merged = dict(bid)
    for key, new in draft.items():
        if isinstance(new, dict):
            merged[key] = bid.get(key, {}) | new
            continue
        kept = [one for one in bid.get(key, []) if (one.get("kind"), one.get("carrier")) != ("load", carrier)]
        taken = {one.get("name") for one in kept}
        merged[key] = kept + [
            one | {"name": f"{carrier}-{one['name']}"} if one["name"] in taken else one for one in new
        ]
    return merged


class Row(Protocol):
    """One line of a table. Its refusals name the line."""

    @property
    def cells(self) -> Mapping[str, str]: ...

    def text(self, column: str) -> str: ...

    def number(self, column: str) -> float: ...

    def refuse(self, column: str, cause: str) -> NoReturn: ...


@dataclass(frozen=True)
class OrderTable:
    """A table's columns, other than those that say when. Each is named as the order's field that it fills."""

    spellings: Mapping[str, Sequence[str]]
    """Other headings for each column. `{currency}` stands for the market's."""
    required: Sequence[str]
    order: Callable[[Row], dict[str, Any]]
    """Without its `slot`."""
    remark: Callable[[dict[str, Any]], str | None] = lambda order: None
    """What looks like a slip in an order that is allowed."""


def choice(row: Row, column: str, meanings: Mapping[str, T]) -> T:
    word = unicodedata.normalize("NFKC", row.text(column))
    if word.casefold() not in meanings:
        row.refuse(column, f"'{printable(word, 40)}' is none of {', '.join(meanings)}")
    return meanings[word.casefold()]
