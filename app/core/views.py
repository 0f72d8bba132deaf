"""What a caller is shown: the base of every view, and lists in pages."""

import base64
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Select, literal, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from solvers.errors import invalid
from solvers.fields import Moment, Sentence

Money = Annotated[str, Field(json_schema_extra={"format": "decimal"})]
"""A posted amount, as a decimal string in the currency's minor unit. The client reads it as a Decimal."""


class View(BaseModel):
    model_config = ConfigDict(from_attributes=True, frozen=True, use_attribute_docstrings=True)


T = TypeVar("T")
MOST_PER_PAGE = 1_000
NOT_A_CURSOR = "is not one that this list gave out"
_KEY_TYPES: dict[str, Any] = {"datetime": Moment, "str": Sentence}


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    cursor: str | None = None


class Page(View, Generic[T]):
    # Each Page[X] is a class without source. To find that out, pydantic would search every module that is loaded.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[T]
    next_cursor: str | None = Field(description="Send this as `cursor` for the next page; null on the last.")


def paged(
    tx: Session,
    query: Select[*tuple[Any, ...]],
    keys: Sequence[InstrumentedAttribute[Any]],
    paging: Paging,
    view: Callable[..., T],
    descending: bool = False,
) -> Page[T]:
    """One page of a query. It begins after the last row of the page before, so it stays quick and steady as rows come.

    `keys` must order the rows uniquely. `view` is called with the columns of each row.
    """
    if paging.cursor is not None:
        last = _keys_in(paging.cursor, keys)
        query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
    order = [key.desc() if descending else key.asc() for key in keys]
    labelled = [key.label(f"page_key_{n}") for n, key in enumerate(keys)]
    rows = tx.execute(query.add_columns(*labelled).order_by(*order).limit(paging.limit + 1)).all()
    shown = rows[: paging.limit]
    width = len(keys)
    cursor = write_cursor(shown[-1][-width:]) if len(rows) > len(shown) else None
    return Page(items=[view(*row[:-width]) for row in shown], next_cursor=cursor)


def write_cursor(last_keys: Sequence[Any]) -> str:
    return base64.urlsafe_b64encode(to_json(last_keys)).decode()


def read_cursor(cursor: str, kind: type[T]) -> T:
    """The keys in a cursor, for a list that is not paged by the database."""
    try:
        return TypeAdapter(kind).validate_json(base64.urlsafe_b64decode(cursor))
    except ValueError:
        raise invalid("cursor", NOT_A_CURSOR) from None


def _keys_in(cursor: str, keys: Sequence[InstrumentedAttribute[Any]]) -> Any:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor))
        return tuple_(*(literal(_key_value(key, value), key.type) for key, value in zip(keys, values, strict=True)))
    except (ValueError, TypeError, RecursionError):
        raise invalid("cursor", NOT_A_CURSOR) from None


def _key_value(key: InstrumentedAttribute[Any], value: Any) -> Any:
    kind = key.type.python_type
    checked = TypeAdapter(_KEY_TYPES.get(kind.__name__, kind)).validate_python(value)
    if kind is int and not 0 <= checked < 2**63:
        raise ValueError("out of range")
    return checked
