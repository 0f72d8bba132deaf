"""The periodic step that Celery beat and the embedded runner share."""

import logging
from collections.abc import Callable
from uuid import UUID

from app.monitoring import heartbeats
from app.store.database import Database
from app.work.sweep import sweep

logger = logging.getLogger(__name__)
HEARTBEAT_SECONDS = 10.0
Hint = Callable[[str, UUID], object]
"""Tells a worker that an auction or a job needs a run. A hint may be lost or come twice."""


def sweep_and_hint(db: Database, hint: Hint) -> None:
    """Never raises: whatever is down may be back by the next sweep."""
    try:
        for kind, subject_id in sweep(db):
            hint(kind, subject_id)
    except Exception:
        logger.exception("the sweep failed; the next one tries again")


def leave_heartbeat(db: Database, part: str) -> None:
    try:
        with db.transaction() as tx:
            heartbeats.beat(tx, part)
    except Exception:
        logger.exception("the heartbeat could not be stored")
