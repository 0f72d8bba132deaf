"""Alters a table on both engines. Released migrations call this: add, but never change."""

from collections.abc import Iterator
from contextlib import contextmanager

from alembic import op
from alembic.operations import BatchOperations


@contextmanager
def altered(table: str) -> Iterator[BatchOperations]:
    """SQLite alters a table by copying it, which drops its triggers and trips over others that name it."""
    connection, triggers = op.get_bind(), {}
    if connection.dialect.name == "sqlite":
        found = connection.exec_driver_sql("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' ORDER BY rowid")
        triggers = {row.name: row.sql for row in found}
    for name in triggers:
        connection.exec_driver_sql(f'DROP TRIGGER "{name}"')
    with op.batch_alter_table(table) as batch:
        yield batch
    for statement in triggers.values():
        connection.exec_driver_sql(statement)
