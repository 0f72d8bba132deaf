"""Closes and clears auctions, fetches feeds and sends notices inside the server, where there is no broker."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from uuid import UUID

from app.core.database import Database
from app.core.runs import run
from app.core.settings import Settings
from app.operations.sweep import WORK
from workers.courier import Courier
from workers.sweeper import Sweeper, sign_off

logger = logging.getLogger(__name__)
# Two for auctions, so that one long run does not hold up every other market. Jobs never take those two.
THREADS = {"auction": 2, "job": 1}
PARTS = ("scheduler", "worker")


class EmbeddedRunner:
    """Its threads are daemons: a run that is cut short is repeated when its lease lapses."""

    def __init__(self, db: Database, settings: Settings) -> None:
        self._db = db
        self._settings = settings
        self._hints: dict[str, SimpleQueue[UUID | None]] = {kind: SimpleQueue() for kind in WORK}
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._courier = Courier(db, settings)

    def start(self) -> None:
        self._spawn(self._sweep)
        self._courier.start()
        for kind, count in THREADS.items():
            for _ in range(count):
                self._spawn(partial(self._work, kind))

    def stop(self) -> None:
        self._stopping.set()
        for kind, count in THREADS.items():
            for _ in range(count):
                self._hints[kind].put(None)
        for thread in self._threads:
            thread.join(timeout=2)
        self._courier.stop()
        sign_off(self._db, *PARTS)

    def hint(self, kind: str, subject_id: UUID) -> None:
        self._hints[kind].put(subject_id)

    def _spawn(self, work: Callable[[], None]) -> None:
        self._threads.append(threading.Thread(target=work, name="embedded runner", daemon=True))
        self._threads[-1].start()

    def _sweep(self) -> None:
        sweeper = Sweeper(self._db, self._settings, self.hint, parts=PARTS)
        sweeper.step()
        while not self._stopping.wait(self._settings.sweep_seconds):
            sweeper.step()

    def _work(self, kind: str) -> None:
        while (subject_id := self._hints[kind].get()) and not self._stopping.is_set():
            try:
                run(self._db, self._settings, WORK[kind], subject_id)
            except Exception:
                logger.exception("a run was cut short; it repeats when its lease lapses")
