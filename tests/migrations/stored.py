"""Loads and reads the databases that earlier versions left."""

import sqlite3
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import numpy as np
import psycopg
from sqlalchemy import inspect, select

from app.markets.tables import Market
from app.metering.days import market_day
from app.metering.packing import unpack
from app.metering.tables import DailyReadings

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


def old_readings(columns, rows):
    """What `contents` found in schema 0008's table of single readings."""
    found = {}
    for row in (dict(zip(columns, values, strict=True)) for values in rows):
        start = datetime.fromisoformat(str(row["starts_at"]))
        whose = UUID(str(row["market_id"])), UUID(str(row["participant_id"])), row["version"]
        found[*whose, row["carrier"], row["kind"], start if start.tzinfo else start.replace(tzinfo=UTC)] = row["kwh"]
    return found


def unpacked_readings(db):
    """The stored days, in the form of `old_readings`."""
    found = {}
    with db.reading() as tx:
        for row in tx.scalars(select(DailyReadings)).all():
            when = market_day(tx.get_one(Market, row.market_id), row.day)
            kwh = unpack(row.packed_kwh)
            assert len(kwh) == when.slots
            for slot in np.flatnonzero(~np.isnan(kwh)).tolist():
                start = when.slot_start(slot).astimezone(UTC)
                found[row.market_id, row.participant_id, row.version, row.carrier, row.kind, start] = kwh[slot]
    return found
