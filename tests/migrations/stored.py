"""Loads and reads the databases that earlier versions left."""

import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import psycopg
from sqlalchemy import inspect

FOLDER = Path(__file__).parent / "databases"
REVISIONS = sorted({path.name.partition("-")[0] for path in FOLDER.glob("*.sql")})


def load(url, revision):
    if url.startswith("sqlite"):
        with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
            connection.executescript((FOLDER / f"{revision}-sqlite.sql").read_text())
    else:
        with psycopg.connect(url) as connection:
            connection.execute((FOLDER / f"{revision}-postgres.sql").read_text())


def contents(db, like=None):
    """Each table's columns and rows. With `like`, only the tables and columns of that earlier answer."""
    with db.reading() as tx:
        connection, found = tx.connection(), {}
        for table in like or inspect(connection).get_table_names():
            columns = ", ".join(f'"{name}"' for name in like[table][0]) if like else "*"
            rows = connection.exec_driver_sql(f'SELECT {columns} FROM "{table}"')
            found[table] = list(rows.keys()), Counter(map(tuple, rows))
        return found
