"""Connections to Postgres that outlast its restarts, and that no frozen process can hold a lock through."""

import os
import re
import selectors
import time
from functools import partial
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session

from app.core.connections import CONNECTIONS
from solvers.errors import invalid

STALL_SECONDS = 20
RETRY_SECONDS = 0.05
# A refused login comes with no SQLSTATE. The last is PgBouncer's.
_FULL = re.compile("too many (clients|connections)|remaining connection slots|no more connections allowed")
# Without these a silent network would hold a request, or a lease, for a quarter of an hour.
_PATIENCE = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
# A limit that the administrator has set stands. A commit that is not yet on disk must not earn a receipt.
_SAFEGUARDS = f"""
    SELECT set_config(name, wanted, %(only_this_transaction)s)
    FROM (VALUES ('idle_in_transaction_session_timeout', '0', '{STALL_SECONDS}s'), ('synchronous_commit', 'off', 'on'))
        AS settings (name, unsafe, wanted)
    WHERE current_setting(name) = unsafe
"""
_END_STALLED = text(f"""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name LIKE 'hubmarket %'
        AND state = 'active' AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - coalesce(
            nullif(current_setting('idle_in_transaction_session_timeout'), '0'), '{STALL_SECONDS}s'
        )::interval
        AND pid IN (SELECT pid FROM pg_locks WHERE locktype IN ('advisory', 'transactionid') AND granted)
""")


def postgres_engine(address: URL, pool_size: int, wait_seconds: float) -> Engine:
    engine = create_engine(
        address.update_query_dict({**_PATIENCE, **address.query, "client_encoding": "utf8"}),
        # The gate depends on this: a closer must see the bids that were committed while it waited for its lock.
        isolation_level="READ COMMITTED",
        pool_size=pool_size,
        max_overflow=0,
        pool_timeout=wait_seconds,
        # So that the connections which are not needed stay idle, and are given back.
        pool_use_lifo=True,
        hide_parameters=True,
    )
    event.listen(engine, "do_connect", partial(_connect, wait_seconds))
    event.listen(engine, "checkout", _take)
    event.listen(engine, "checkin", lambda connection, _: CONNECTIONS.returned(connection))
    event.listen(engine, "close", lambda connection, _: CONNECTIONS.dropped(connection))
    event.listen(engine, "begin", _safeguard_behind_pooler)
    event.listen(engine, "handle_error", _in_our_terms)
    return engine


def end_stalled_sessions(tx: Session) -> int:
    """Postgres's own limit misses a client that freezes halfway through a batch of rows, in either direction."""
    return 0 if tx.info["is_sqlite"] else len(tx.execute(_END_STALLED).all())


def limit_lock_wait(tx: Session, seconds: float) -> None:
    """For a step that comes round again, and has others waiting behind it."""
    if not tx.info["is_sqlite"]:
        tx.execute(text("SELECT set_config('lock_timeout', :limit, true)"), {"limit": f"{seconds * 1000:.0f}"})


def is_behind_pooler(connection: Connection) -> bool:
    driver: Any = connection.connection.driver_connection
    return driver.prepare_threshold is None


def _connect(wait_seconds: float, _dialect: object, _record: object, _arguments: object, given: dict[str, Any]) -> Any:
    parameters = {"application_name": f"hubmarket {os.getpid()}"} | given
    connection = _wait_for_room(parameters, wait_seconds)
    try:
        _configure(connection)
    except BaseException:
        connection.close()
        raise
    CONNECTIONS.opened(connection, parameters)
    return connection


def _wait_for_room(parameters: dict[str, Any], wait_seconds: float) -> psycopg.Connection[Any]:
    deadline = time.monotonic() + wait_seconds
    pause_seconds = RETRY_SECONDS
    while True:
        try:
            return psycopg.connect(**parameters)
        except psycopg.OperationalError as error:
            if not _FULL.search(str(error)) or time.monotonic() >= deadline:
                raise
        CONNECTIONS.close_idle(0)
        time.sleep(pause_seconds)
        pause_seconds = min(2 * pause_seconds, 8 * RETRY_SECONDS)


def _configure(connection: psycopg.Connection[Any]) -> None:
    # The driver reads times in no other style. Poolers carry this setting from one server connection to the next.
    connection.execute("SET DateStyle = 'ISO'")
    # A pooler makes up the process id that it tells its client.
    if connection.execute("SELECT pg_backend_pid()").fetchone() == (connection.info.backend_pid,):
        connection.execute(_SAFEGUARDS, {"only_this_transaction": False})
    else:
        connection.prepare_threshold = None
    connection.commit()


def _safeguard_behind_pooler(connection: Connection) -> None:
    """There, each transaction may get another session."""
    driver: Any = connection.connection.driver_connection
    if is_behind_pooler(connection) and not driver.autocommit:
        try:
            driver.execute(_SAFEGUARDS, {"only_this_transaction": True})
        except psycopg.Error as error:
            connection.invalidate()
            raise exc.OperationalError(None, None, error, connection_invalidated=True) from None


def _take(connection: Any, *_: object) -> None:
    """An idle connection has something to read only if the server said goodbye. Unlike a ping, this needs no reply."""
    CONNECTIONS.taken(connection)
    if connection.closed:
        raise exc.DisconnectionError
    # Windows has no poll, and elsewhere select fails on a high descriptor.
    with getattr(selectors, "PollSelector", selectors.SelectSelector)() as selector:
        selector.register(connection.fileno(), selectors.EVENT_READ)
        if selector.select(0):
            raise exc.DisconnectionError


def _in_our_terms(context: ExceptionContext) -> Exception | None:
    """The driver calls a session that was ended for stalling, or one that may only read, an internal error."""
    cause = context.original_exception
    if isinstance(cause, psycopg.errors.UntranslatableCharacter):
        return invalid(
            "", "the database's encoding cannot hold one of these characters; `hubmarket doctor` has the cure"
        )
    is_stalled = context.is_disconnect and isinstance(context.sqlalchemy_exception, exc.InternalError)
    if is_stalled or isinstance(cause, psycopg.errors.ReadOnlySqlTransaction):
        return exc.OperationalError(None, None, cause, connection_invalidated=is_stalled)
    return None
