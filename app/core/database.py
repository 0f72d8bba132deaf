"""Connections, transactions and the clock."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select
from sqlalchemy.orm import Session

from app.core.columns import UtcTime
from app.core.errors import NotReady
from app.core.postgres import postgres_engine
from solvers.errors import invalid

Clock = Callable[[], datetime]
WAIT_SECONDS = 30
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""The database is away or busy. Unlike its other errors, these may pass."""


class Database:
    """A pool of connections to Postgres or SQLite. `clock` replaces the real time, for replays and tests."""

    def __init__(self, url: str, pool_size: int = 16, clock: Clock | None = None) -> None:
        address = _address(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self._one_writer: AbstractContextManager[Any]
        if self.is_sqlite:
            self.engine = _sqlite(address, pool_size)
            self._reader = self.engine.execution_options(reads_only=True)
            # SQLite's own waiting polls, and can starve a writer; a lock queues this process's writers instead.
            self._one_writer = threading.Lock()
            clock = clock or (lambda: datetime.now(UTC))
        else:
            self.engine = postgres_engine(address, pool_size, WAIT_SECONDS)
            self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")
            self._one_writer = nullcontext()
        self.clock = clock
        self._info = {"clock": clock, "is_sqlite": self.is_sqlite}

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        """Commits when the block ends, and rolls back if it raises."""
        with self._one_writer, Session(self.engine, expire_on_commit=False, info=self._info) as tx, tx.begin():
            yield tx

    def reading(self) -> Session:
        """For a `with` block that changes nothing."""
        return Session(self._reader, autoflush=False, info=self._info)

    def close(self) -> None:
        self.engine.dispose()


def now(tx: Session) -> datetime:
    """The present time. On Postgres it is the database's, so that every process agrees on when a gate closes."""
    clock: Clock | None = tx.info["clock"]
    return clock() if clock else tx.execute(select(func.clock_timestamp(type_=UtcTime))).scalar_one()


def require_writable(db: Database) -> None:
    if db.is_sqlite:
        is_writable = os.access(db.engine.url.database or "", os.W_OK)
    else:
        with db.reading() as tx:
            is_writable = tx.scalar(select(func.current_setting("transaction_read_only"))) == "off"
    if not is_writable:
        raise NotReady("the database is read-only, so no bid can be stored")


def _address(url: str) -> URL:
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        raise invalid("HUBMARKET_DATABASE_URL", "is not a URL such as postgresql://user@host/database") from None
    if "@" in (address.host or ""):
        raise invalid("HUBMARKET_DATABASE_URL", "has more than one @; write one in a password as %40")
    if address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address.get_backend_name() != "sqlite":
        raise invalid("HUBMARKET_DATABASE_URL", "must name a Postgres or SQLite database")
    if address.database in (None, "", ":memory:"):
        raise invalid("HUBMARKET_DATABASE_URL", "must name a file: a database in memory would lose every bid")
    return address


def _sqlite(address: URL, pool_size: int) -> Engine:
    engine = create_engine(
        address, connect_args={"timeout": WAIT_SECONDS}, pool_size=pool_size, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.isolation_level = None
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "recursive_triggers = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # SQLite ignores FOR UPDATE, so a writer takes the whole file before it reads.
        reads_only = connection.get_execution_options().get("reads_only")
        connection.exec_driver_sql("BEGIN" if reads_only else "BEGIN IMMEDIATE")

    return engine
