"""Connections to Postgres that outlast its restarts, and that no frozen process can hold a lock through."""

import os
import select
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, exc, text
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session

STALL_SECONDS = 20
# Without these a silent network would hold a request, or a lease, for a quarter of an hour.
_PATIENCE = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
# A limit that the administrator has set stands. A commit that is not yet on disk must not earn a receipt.
_SESSION = f"""
    SELECT set_config(name, wanted, false)
    FROM (VALUES ('idle_in_transaction_session_timeout', '0', '{STALL_SECONDS}s'), ('synchronous_commit', 'off', 'on'))
        AS settings (name, unsafe, wanted)
    WHERE current_setting(name) = unsafe
"""
_END_STALLED = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name LIKE 'hubmarket %'
        AND state = 'active' AND wait_event_type = 'Client'
        AND state_change < clock_timestamp() - current_setting('idle_in_transaction_session_timeout')::interval
        AND pid IN (SELECT pid FROM pg_locks WHERE locktype IN ('advisory', 'transactionid') AND granted)
""")


def postgres_engine(address: URL, pool_size: int, wait_seconds: float) -> Engine:
    engine = create_engine(
        address.update_query_dict({**_PATIENCE, **address.query}),
        # The gate depends on this: a closer must see the bids that were committed while it waited for its lock.
        isolation_level="READ COMMITTED",
        pool_size=pool_size,
        max_overflow=0,
        pool_timeout=wait_seconds,
        hide_parameters=True,
    )
    event.listen(engine, "do_connect", _name_the_process)
    event.listen(engine, "connect", _configure)
    event.listen(engine, "checkout", _refuse_if_closed)
    event.listen(engine, "handle_error", _as_outage)
    return engine


def end_stalled_sessions(tx: Session) -> int:
    """Postgres's own limit misses a client that freezes halfway through a batch of rows, in either direction."""
    return 0 if tx.info["is_sqlite"] else len(tx.execute(_END_STALLED).all())


def limit_lock_wait(tx: Session, seconds: float) -> None:
    """For a step that comes round again, and has others waiting behind it."""
    if not tx.info["is_sqlite"]:
        tx.execute(text("SELECT set_config('lock_timeout', :limit, true)"), {"limit": f"{seconds * 1000:.0f}"})


def _name_the_process(_dialect: object, _record: object, _arguments: object, parameters: dict[str, Any]) -> None:
    parameters.setdefault("application_name", f"hubmarket {os.getpid()}")


def _configure(connection: Any, _: object) -> None:
    connection.execute(_SESSION)
    connection.commit()


def _refuse_if_closed(connection: Any, *_: object) -> None:
    """An idle connection has something to read only if the server said goodbye. Unlike a ping, this needs no reply."""
    poll = select.poll()
    poll.register(connection.fileno(), select.POLLIN)
    if poll.poll(0):
        raise exc.DisconnectionError


def _as_outage(context: ExceptionContext) -> Exception | None:
    """The driver calls a session that was ended for stalling an internal error, though trying again mends it."""
    if context.is_disconnect and isinstance(context.sqlalchemy_exception, exc.InternalError):
        return exc.OperationalError(None, None, context.original_exception, connection_invalidated=True)
    return None
