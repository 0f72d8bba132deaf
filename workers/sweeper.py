"""The periodic step that Celery beat and the embedded runner share."""

import logging
import time
from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

from app.core.database import Database
from app.core.leases import HINT_AGAIN_AFTER
from app.core.settings import Settings
from app.operations import heartbeats
from app.operations.sweep import sweep

logger = logging.getLogger(__name__)
HEARTBEAT_SECONDS = 10.0
Hint = Callable[[str, UUID], object]
"""Tells a worker that an auction or a job needs a run. A hint may be lost or come twice."""


class Sweeper:
    """Its heartbeat follows a sweep that went through, so one that hangs or keeps failing falls silent."""

    def __init__(self, db: Database, settings: Settings, hint: Hint, parts: tuple[str, ...] = ("scheduler",)) -> None:
        self._db = db
        self._hint = hint
        self._parts = parts
        self._hint_again_after = min(HINT_AGAIN_AFTER, timedelta(seconds=settings.lease_seconds / 3))
        self._next_heartbeat = 0.0

    def step(self) -> None:
        """Never raises: whatever is down may be back by the next sweep."""
        try:
            for kind, subject_id in sweep(self._db, self._hint_again_after):
                self._hint(kind, subject_id)
        except Exception:
            logger.exception("the sweep failed; the next one tries again")
            return
        if time.monotonic() >= self._next_heartbeat:
            for part in self._parts:
                leave_heartbeat(self._db, part)
            self._next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS


def sign_off(db: Database, *parts: str) -> None:
    try:
        with db.transaction() as tx:
            for part in parts:
                heartbeats.sign_off(tx, part)
    except Exception:
        logger.exception("the heartbeat could not be taken back")


def leave_heartbeat(db: Database, part: str) -> None:
    try:
        with db.transaction() as tx:
            heartbeats.beat(tx, part)
    except Exception:
        logger.exception("the heartbeat could not be stored")
