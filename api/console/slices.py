"""Pages of rows that are already in memory, such as those of a job's answer."""

from collections.abc import Sequence
from typing import TypeVar

from app.core.views import Page, Paging
from solvers.errors import invalid

T = TypeVar("T")
LONGEST_CURSOR = 9


def page_of(rows: Sequence[T], paging: Paging) -> Page[T]:
    cursor = paging.cursor or "0"
    if not (cursor.isdecimal() and len(cursor) <= LONGEST_CURSOR):
        raise invalid("cursor", "is not one that this list gave out")
    end = int(cursor) + paging.limit
    return Page(items=list(rows[int(cursor) : end]), next_cursor=str(end) if end < len(rows) else None)
