"""One clearing run: take the lease, clear the frozen case, publish or fail."""

import json
import logging
import time
from uuid import UUID

from sqlalchemy.exc import SQLAlchemyError

from app.clearing import leases
from app.clearing.keepalive import LeaseLost, keep_alive
from app.clearing.publishing import publish
from app.logs import log_context
from app.settings import Settings
from app.store.database import Database
from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.errors import CannotClear, InvalidInput, printable
from solvers.mechanism import Options
from solvers.result import Result

logger = logging.getLogger(__name__)
LONGEST_REASON = 4_000


def clear_auction(db: Database, settings: Settings, auction_id: UUID) -> None:
    """Safe to call at any time and any number of times. If the database fails, the lease lapses and the run repeats."""
    with log_context(auction_id=auction_id):
        with db.transaction() as tx:
            lease = leases.claim(tx, auction_id, settings.lease_seconds)
        if lease is None:
            return
        logger.info("clearing")
        try:
            _run(db, settings, lease)
        except LeaseLost:
            logger.info("stopped: the auction was cancelled or taken over")
        except (CannotClear, InvalidInput) as error:
            _fail(db, lease, str(error))
        except SQLAlchemyError:
            raise
        except Exception as error:
            logger.exception("clearing met a fault")
            _fail(db, lease, f"clearing met a fault in hubmarket ({type(error).__name__}); the worker's log has more")


def _run(db: Database, settings: Settings, lease: leases.Lease) -> None:
    began = time.monotonic()
    result = _solve(db, settings, lease)
    with db.transaction() as tx:
        auction = leases.held_auction(tx, lease)
        if auction is None:
            raise LeaseLost
        publish(tx, auction, result, time.monotonic() - began)
    logger.info("published", extra={"fields": {"seconds": round(time.monotonic() - began, 3)}})


def _solve(db: Database, settings: Settings, lease: leases.Lease) -> Result:
    def renew(progress: str | None) -> bool:
        with db.transaction() as tx:
            return leases.renew(tx, lease, settings.lease_seconds, progress)

    with keep_alive(renew, settings.lease_seconds) as progress:
        options = Options(progress=progress, solver_seconds=settings.solver_seconds)
        return clear(parse_case(json.loads(lease.case_text)), options)


def _fail(db: Database, lease: leases.Lease, reason: str) -> None:
    # The reason can quote a bid, so it goes to the operator and not to the log.
    logger.warning("failed")
    with db.transaction() as tx:
        if auction := leases.held_auction(tx, lease):
            leases.mark_failed(tx, auction, printable(reason, LONGEST_REASON))
