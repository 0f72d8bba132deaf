"""Keeps a bid's place while it waits for SQLite, which has one writer, so that an upload cannot make it late."""

import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from uuid import UUID

from app.core.database import Database

_guard = threading.Lock()
_waiting: Counter[UUID] = Counter()


@contextmanager
def in_line(db: Database, gates: Mapping[UUID, datetime]) -> Iterator[datetime | None]:
    """Gives the time of arrival. Those gates that are still ahead then stay open until the block ends.

    Gives None on Postgres, where a bid waits for nothing but its own auction.
    """
    if not (db.is_sqlite and db.clock):
        yield None
        return
    with _guard:
        arrived_at = db.clock()
        ahead = [auction_id for auction_id, gate in gates.items() if arrived_at < gate]
        _waiting.update(ahead)
    try:
        yield arrived_at
    finally:
        with _guard:
            for auction_id in ahead:
                _waiting[auction_id] -= 1
                if not _waiting[auction_id]:
                    del _waiting[auction_id]


def is_waited_for(auction_id: UUID) -> bool:
    """Whether this process holds a bid that came before the gate and is not stored yet."""
    with _guard:
        return auction_id in _waiting
