"""Keeps a lease alive from a second thread, because a solver cannot be interrupted to do it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy.exc import SQLAlchemyError

from solvers.documents import canonical
from solvers.mechanism import Progress

logger = logging.getLogger(__name__)
LONGEST_PAUSE_SECONDS = 1.0


class LeaseLost(Exception):
    """The work was cancelled or taken over, so there is no point in finishing it."""


@contextmanager
def keep_alive(renew: Callable[[str | None], bool], lease_seconds: float) -> Iterator[Progress]:
    """Renews a lease while the block runs, and yields the function that reports progress.

    `renew` stores the latest progress and says whether the lease is still held.
    """
    finished = threading.Event()
    lost = threading.Event()
    latest: str | None = None

    def report(step: str, done: int, total: int) -> None:
        nonlocal latest
        if lost.is_set():
            raise LeaseLost
        latest = canonical({"step": step, "done": int(done), "total": int(total)})

    def beat() -> None:
        while not finished.wait(min(LONGEST_PAUSE_SECONDS, lease_seconds / 4)) and not lost.is_set():
            try:
                if not renew(latest):
                    lost.set()
            except SQLAlchemyError:
                logger.warning("the lease could not be renewed; trying again")

    thread = threading.Thread(target=beat, name="lease", daemon=True)
    thread.start()
    try:
        yield report
    finally:
        finished.set()
        thread.join()
