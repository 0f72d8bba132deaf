"""A consistent copy of a SQLite database that may be in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from app.core.database import WAIT_SECONDS, Database
from app.core.errors import NotReady
from solvers.errors import invalid


def back_up(db: Database, target: Path) -> None:
    """Takes a schema of any version. The copy gets its name only once it is whole, and only its owner can read it."""
    if not db.is_sqlite:
        raise invalid("HUBMARKET_DATABASE_URL", "names a Postgres database; back that up with pg_dump")
    source = Path(db.engine.url.database or "")
    if not source.is_file():
        raise invalid("HUBMARKET_DATABASE_URL", f"there is no database at {source}")
    # SQLite would play a journal that was left under this name into the copy.
    for taken in (Path(f"{target}{suffix}") for suffix in ("", "-wal", "-journal")):
        if os.path.lexists(taken):
            raise invalid("file", f"{taken} exists, and a backup replaces nothing")
    try:
        with tempfile.TemporaryDirectory(prefix=".backup-", dir=target.parent) as folder:
            draft = Path(folder) / "copy.db"
            draft.touch(0o600)
            _copy(source, draft)
            draft.rename(target)
        _flush_folder(target.parent)
    except OSError as error:
        raise invalid("file", f"{target} cannot be written: {error.strerror}") from None
    except sqlite3.Error as error:
        raise NotReady(f"{source} could not be copied: {error}") from None


def _copy(source: Path, draft: Path) -> None:
    with closing(sqlite3.connect(source, timeout=WAIT_SECONDS)) as live, closing(sqlite3.connect(draft)) as copy:
        # In one step, which reads one snapshot: a copy in several would start over after every bid.
        live.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")
        if (verdict := copy.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            raise NotReady(f"{source} is damaged, so no backup was made: {verdict}")


def _flush_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
