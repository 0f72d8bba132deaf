"""What `hubmarket doctor` asks of the database."""

from collections.abc import Iterator
from datetime import UTC, datetime

from sqlalchemy import text
from sqlalchemy.orm import Session

from app.core.database import Database, now, require_writable
from app.core.errors import NotReady
from app.core.postgres import is_behind_pooler
from app.core.schema import require_current
from app.core.settings import Settings
from app.operations.findings import Finding, finding
from app.operations.heartbeats import list_heartbeats
from app.operations.overdue import overdue

MAX_DRIFT_SECONDS = 60
# A worker with its default pools has 2 for each of three runs, 1 for its heartbeat and 9 for its courier's threads.
CONNECTIONS_OF = {"worker": 16, "scheduler": 10}
_ROOM = text("""
    SELECT least(
        current_setting('max_connections')::int - current_setting('superuser_reserved_connections')::int,
        (SELECT nullif(rolconnlimit, -1) FROM pg_roles WHERE rolname = current_user),
        (SELECT nullif(datconnlimit, -1) FROM pg_database WHERE datname = current_database())
    )
""")
_TABLES = "SELECT relname FROM pg_class WHERE relkind = 'r' AND relnamespace = to_regnamespace(current_schema())"
_UNUSABLE = text(f"""{_TABLES} AND NOT (
    has_table_privilege(oid, 'SELECT') AND has_table_privilege(oid, 'INSERT')
    AND has_table_privilege(oid, 'UPDATE') AND has_table_privilege(oid, 'DELETE')
)""")
_NOT_OWNED = text(f"{_TABLES} AND NOT pg_has_role(relowner, 'USAGE')")
_SETTING = text("SELECT current_setting(:name)")


def database_findings(db: Database, settings: Settings, api_processes: int) -> Iterator[Finding]:
    if not db.is_sqlite:
        with db.reading() as tx:
            rights = _rights(tx)
            yield from (encoding(tx), rights, _durability(tx), _clock(tx))
        if rights.level == "fault":
            return
    try:
        require_current(db)
        require_writable(db)
    except NotReady as error:
        yield finding("database", "fault", str(error))
        return
    yield finding("database", "ok", "it answers, can be written, and has the current schema")
    with db.reading() as tx:
        alive = [beat.part for beat in list_heartbeats(tx) if beat.alive]
        if not db.is_sqlite:
            others = sum(CONNECTIONS_OF[part] for part in alive) if settings.broker_url else 0
            yield _connections(tx, api_processes * settings.pool_size + others)
        troubles = [one.message for one in overdue(tx)]
    start = "`hubmarket {}`" if settings.broker_url else "`hubmarket serve`"
    troubles += [f"no {part} is running; start {start.format(part)}" for part in CONNECTIONS_OF if part not in alive]
    yield from (finding("work", "fault", trouble) for trouble in troubles)
    if not troubles:
        yield finding("work", "ok", "a worker and a scheduler are alive, and nothing is overdue")


def encoding(tx: Session) -> Finding:
    name = tx.scalar(_SETTING, {"name": "server_encoding"})
    if name == "UTF8":
        return finding("encoding", "ok", "the database is in UTF8")
    harm = "searches only ASCII names rightly" if name == "SQL_ASCII" else "cannot hold every name"
    cure = "restore a backup into one made with `createdb --encoding=UTF8 --template=template0`"
    return finding("encoding", "fault", f"the database is in {name}, which {harm}; {cure}")


def _rights(tx: Session) -> Finding:
    if unusable := tx.scalar(_UNUSABLE):
        return finding(
            "rights", "fault", f"the user cannot read and write the table {unusable}; make it the tables' owner"
        )
    if not tx.scalar(text("SELECT has_schema_privilege(current_schema(), 'CREATE')")) or tx.scalar(_NOT_OWNED):
        return finding("rights", "warning", "the user cannot migrate; make it the owner of the database and its tables")
    return finding("rights", "ok", "the user owns its tables")


def _durability(tx: Session) -> Finding:
    if tx.scalar(_SETTING, {"name": "fsync"}) == "off":
        return finding("durability", "warning", "fsync is off, so a power cut can lose bids and bills; turn it on")
    return finding("durability", "ok", "a commit is on disk before its receipt is sent")


def _clock(tx: Session) -> Finding:
    ahead_seconds = (datetime.now(UTC) - now(tx)).total_seconds()
    if abs(ahead_seconds) <= MAX_DRIFT_SECONDS:
        return finding("clocks", "ok", "this host and the database agree on the time")
    drift = f"this host is {abs(ahead_seconds):.0f} s {'ahead of' if ahead_seconds > 0 else 'behind'} the database"
    return finding(
        "clocks", "warning", f"{drift}; gates follow the database, and webhooks this host, so run NTP on both"
    )


def _connections(tx: Session, wanted: int) -> Finding:
    if is_behind_pooler(tx.connection()):
        return finding("connections", "ok", f"a pooler shares them out; it must admit {wanted} clients")
    room = tx.execute(_ROOM).scalar_one()
    budget = f"hubmarket may take {wanted} of the {room} that Postgres allows"
    if wanted <= room:
        return finding("connections", "ok", budget)
    is_english = tx.scalar(_SETTING, {"name": "lc_messages"}).partition(".")[0].partition("_")[0] in (
        "",
        "C",
        "POSIX",
        "en",
    )
    harm = "wait" if is_english else "fail, since a full Postgres is recognised only with lc_messages in English"
    cure = "lower HUBMARKET_POOL_SIZE, raise max_connections, or add PgBouncer"
    return finding(
        "connections", "warning" if is_english else "fault", f"{budget}, so in a rush requests {harm}; {cure}"
    )
