"""Finds what is due, from the database alone. Any number of sweeps may run at once."""

import logging
from collections.abc import Callable
from uuid import UUID

from sqlalchemy.orm import Session

from app.auctions import gate, scheduling
from app.clearing import leases
from app.logs import log_context
from app.store.database import Database

logger = logging.getLogger(__name__)


def sweep(db: Database) -> list[UUID]:
    """Opens and closes auctions, and returns those that a worker should be told to clear."""
    _each(db, scheduling.due_markets, scheduling.open_due, "market_id")
    _each(db, gate.due_gates, gate.close_if_due, "auction_id")
    with db.transaction() as tx:
        return leases.take_hints(tx)


def _each(db: Database, find: Callable[[Session], list[UUID]], step: Callable[[Session, UUID], None], key: str) -> None:
    with db.reading() as tx:
        due = find(tx)
    for subject_id in due:
        with log_context(**{key: subject_id}):
            try:
                with db.transaction() as tx:
                    step(tx, subject_id)
            except Exception:
                # One market's trouble must not hold up the others.
                logger.exception("%s failed; the next sweep tries again", step.__name__)
