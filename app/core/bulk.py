"""Inserts many rows at once."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import insert
from sqlalchemy.orm import Session

from app.core.columns import Table


def insert_rows(tx: Session, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> None:
    """Every row names the same columns. Nothing is read back."""
    if rows:
        tx.connection().execute(insert(table), rows)
