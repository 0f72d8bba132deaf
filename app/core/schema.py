"""Builds and upgrades the schema."""

from functools import cache
from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from app.core.database import Database
from app.core.errors import NotReady

MIGRATION_LOCK = 0x6875626D


def migrate(db: Database, revision: str = "head") -> None:
    """All or nothing, and safe to start from several processes at once."""
    with db.engine.connect() as connection:
        if db.is_sqlite:
            # Altering a table means copying it, and with foreign keys on, dropping the old one would fail or cascade.
            connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
        try:
            with connection.begin():
                _upgrade(connection, revision, db.is_sqlite)
        finally:
            connection.invalidate()


def require_current(db: Database) -> None:
    with db.reading() as tx:
        found = _stored_revision(tx.connection())
    if found is None:
        raise NotReady("the database is empty: run `hubmarket init`")
    if found != _scripts().get_current_head():
        raise NotReady("the database is from an older version: back it up and run `hubmarket migrate`")


def _upgrade(connection: Connection, revision: str, is_sqlite: bool) -> None:
    if not is_sqlite:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})")
    _stored_revision(connection)
    command.upgrade(alembic_config(connection), revision)
    if is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise NotReady("the migration would leave rows without their parent, and was undone")


def _stored_revision(connection: Connection) -> str | None:
    found = MigrationContext.configure(connection).get_current_revision()
    if found is not None and found not in {script.revision for script in _scripts().walk_revisions()}:
        raise NotReady("the database is from a newer version of hubmarket: upgrade this one")
    return found


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


@cache
def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(alembic_config())
