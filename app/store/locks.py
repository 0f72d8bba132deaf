"""Named locks that last until the transaction ends. On SQLite a writer already holds the whole database."""

import hashlib

from sqlalchemy import BigInteger, bindparam, func, select
from sqlalchemy.orm import Session

_TAKE_ALONE = func.pg_advisory_xact_lock(bindparam("alone", type_=BigInteger))
_ALONE = select(_TAKE_ALONE)
_SHARED_THEN_ALONE = select(func.pg_advisory_xact_lock_shared(bindparam("shared", type_=BigInteger)), _TAKE_ALONE)


def lock(tx: Session, exclusive: str, shared: str | None = None) -> None:
    """Read what the lock guards in a later statement: this one's snapshot is older than the lock."""
    tx.flush()
    if tx.info["is_sqlite"]:
        return
    numbers = {"alone": _number(exclusive), **({"shared": _number(shared)} if shared else {})}
    tx.connection().execute(_SHARED_THEN_ALONE if shared else _ALONE, numbers)


def _number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)
