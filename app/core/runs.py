"""One run: take the lease, compute, and store the answer or the reason why there is none."""

import logging
import os
import time
from collections.abc import Callable
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.core import leases
from app.core.database import OUTAGES, Database
from app.core.keepalive import LeaseLost, keep_alive
from app.core.leases import Lease, Work
from app.core.logs import log_context
from app.core.settings import Settings
from solvers.errors import CannotClear, InvalidInput, printable

logger = logging.getLogger(__name__)
LONGEST_REASON = 4_000
RETRY_SECONDS = 0.5


def run(db: Database, settings: Settings, work: Work[Any], subject_id: UUID) -> None:
    """Runs one auction or job, if it needs a run.

    Safe to call at any time and any number of times. If the database stays away, the run repeats later.
    """
    with log_context(**{f"{work.name}_id": subject_id}):
        with db.transaction() as tx:
            lease = leases.claim(tx, work, subject_id, settings.lease_seconds)
        if lease is None:
            return
        logger.info("run began", extra={"fields": {"pid": os.getpid()}})
        try:
            _compute_and_store(db, settings, work, lease)
        except LeaseLost:
            logger.info("run stopped: it was cancelled or taken over")
        except (CannotClear, InvalidInput) as error:
            _fail(db, settings, work, lease, str(error))
        except OUTAGES:
            raise
        except Exception as error:
            logger.exception("run met a fault")
            fault = f"the run met a fault in hubmarket ({type(error).__name__}); the worker's log has more"
            _fail(db, settings, work, lease, fault)


def _compute_and_store(db: Database, settings: Settings, work: Work[Any], lease: Lease) -> None:
    def renew(progress: str | None) -> bool:
        with db.transaction() as tx:
            return leases.renew(tx, work, lease, settings.lease_seconds, progress)

    began = time.monotonic()
    with keep_alive(renew, settings.lease_seconds) as progress:
        # After the claim is committed, so that a case which cannot even be read uses up its tries.
        with db.reading() as tx:
            compute = work.prepare(tx, tx.get_one(work.table, lease.subject_id))
        answer = compute(db, settings.solver_options(progress))
    seconds = time.monotonic() - began
    if not _end(db, settings, work, lease, lambda tx, row: work.finish(tx, row, answer, seconds)):
        raise LeaseLost
    logger.info("run finished", extra={"fields": {"seconds": round(seconds, 3)}})


def _fail(db: Database, settings: Settings, work: Work[Any], lease: Lease, reason: str) -> None:
    # The reason can quote a bid, so it is stored for those who may read it, and is not logged.
    logger.warning("run failed")
    _end(db, settings, work, lease, lambda tx, row: work.fail(tx, row, printable(reason, LONGEST_REASON)))


def _end(
    db: Database, settings: Settings, work: Work[Any], lease: Lease, store: Callable[[Session, Any], None]
) -> bool:
    """Stores a run's end and gives up its lease. Returns False if the lease is gone.

    Trying again is safe, since a commit that went through unheard gave up the lease.
    """
    deadline = None
    while True:
        try:
            with db.transaction() as tx:
                if row := leases.held(tx, work, lease):
                    row.release_lease()
                    store(tx, row)
                return row is not None
        except OUTAGES:
            deadline = deadline or time.monotonic() + settings.lease_seconds
            if time.monotonic() >= deadline:
                raise
            logger.warning("the run's end could not be stored; trying again")
            time.sleep(RETRY_SECONDS)
