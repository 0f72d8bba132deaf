"""Named locks that last until the transaction ends. On SQLite a writer already holds the whole database."""

import hashlib
from collections.abc import Iterable

from sqlalchemy import ARRAY, BigInteger, Executable, bindparam, func, select
from sqlalchemy.orm import Session

_ALONE = select(func.pg_advisory_xact_lock(bindparam("alone", type_=BigInteger)))
_SHARED_THEN_EACH = select(
    func.pg_advisory_xact_lock_shared(bindparam("shared", type_=BigInteger)),
    func.pg_advisory_xact_lock(func.unnest(bindparam("alone", type_=ARRAY(BigInteger))).column_valued()),
)


def lock(tx: Session, name: str) -> None:
    """Takes a lock alone.

    Read what the lock guards in a later statement: this one's snapshot is older than the lock.
    """
    _take(tx, _ALONE, alone=_number(name))


def lock_all(tx: Session, names: Iterable[str], shared: str) -> None:
    """Takes `shared` in shared mode, then each of `names` alone, in a fixed order so that none can deadlock."""
    _take(tx, _SHARED_THEN_EACH, shared=_number(shared), alone=sorted(map(_number, names)))


def _take(tx: Session, statement: Executable, **numbers: object) -> None:
    tx.flush()
    if not tx.info["is_sqlite"]:
        tx.connection().execute(statement, numbers)


def _number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)
