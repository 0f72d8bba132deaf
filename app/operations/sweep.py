"""Finds what is due, from the database alone. Any number of sweeps may run at once."""

import logging
from collections.abc import Callable
from datetime import timedelta
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding import entering
from app.billing import settling
from app.core import leases
from app.core.database import Database
from app.core.logs import log_context
from app.core.postgres import end_stalled_sessions, limit_lock_wait
from app.lifecycle import gate, opening, site_bids
from app.lifecycle.clearing import CLEARING
from app.studies.computing import JOBS

logger = logging.getLogger(__name__)
LOCK_WAIT_SECONDS = 2
WORK: dict[str, leases.Work[Any]] = {work.name: work for work in (CLEARING, JOBS)}


def sweep(db: Database, hint_again_after: timedelta = leases.HINT_AGAIN_AFTER) -> list[tuple[str, UUID]]:
    """Opens and closes auctions, and returns the kind and id of all that a worker should be told to run."""
    with db.reading() as tx:
        if ended := end_stalled_sessions(tx):
            logger.warning("ended %d database sessions whose process had stalled while it held a lock", ended)
    _each(db, opening.due_markets, opening.open_due, "market_id")
    _each(db, gate.due_gates, gate.close_if_due, "auction_id")
    _each(db, entering.due_auctions, entering.enter_some, "auction_id")
    _each(db, site_bids.due_auctions, site_bids.enter_some, "auction_id")
    _each(db, settling.due_markets, settling.account_some, "market_id")
    with db.transaction() as tx:
        return [(kind, due) for kind, work in WORK.items() for due in leases.take_hints(tx, work, hint_again_after)]


def _each(db: Database, find: Callable[[Session], list[UUID]], step: Callable[[Session, UUID], None], key: str) -> None:
    with db.reading() as tx:
        due = find(tx)
    for subject_id in due:
        with log_context(**{key: subject_id}):
            try:
                with db.transaction() as tx:
                    limit_lock_wait(tx, LOCK_WAIT_SECONDS)
                    step(tx, subject_id)
            except Exception:
                # One market's trouble must not hold up the others.
                logger.exception("%s failed; the next sweep tries again", step.__name__)
