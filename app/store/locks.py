"""Named locks that last until the transaction ends. On SQLite a writer already holds the whole database."""

import hashlib

from sqlalchemy import BigInteger, func, literal, select
from sqlalchemy.orm import Session


def lock(tx: Session, exclusive: str, shared: str | None = None) -> None:
    """Read what the lock guards in a later statement: this one's snapshot is older than the lock."""
    if tx.info["is_sqlite"]:
        return
    first = [func.pg_advisory_xact_lock_shared(literal(_number(shared), BigInteger))] if shared else []
    tx.execute(select(*first, func.pg_advisory_xact_lock(literal(_number(exclusive), BigInteger))))


def _number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)
