"""Fetches feeds and sends notices, in threads of its own. It needs no broker, so it can report that one's loss."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy.orm import Session

from app.core.database import Database
from app.core.settings import Settings
from app.lifecycle import fetching
from app.operations import delivering, heartbeats, watch

logger = logging.getLogger(__name__)
LOOKS_AHEAD = 200
WATCH_SECONDS = 10.0


@dataclass(frozen=True)
class Lane:
    """Has its own threads, so that a slow receiver holds up neither prices nor e-mail."""

    threads: int
    due: Callable[[Session], list[tuple[UUID, UUID]]]
    """Pairs of errand and owner. An owner gets one thread at a time."""
    carry_out: Callable[[Database, Settings, UUID], None]


LANES = {
    "fetch": Lane(2, lambda tx: fetching.due(tx, LOOKS_AHEAD), fetching.fetch),
    "email": Lane(2, lambda tx: delivering.due(tx, "email", LOOKS_AHEAD), delivering.deliver),
    "webhook": Lane(4, lambda tx: delivering.due(tx, "webhook", LOOKS_AHEAD), delivering.deliver),
}


class Courier:
    """A `stand_in` only watches as long as any worker is alive. Someone has to tell of the last one's death."""

    def __init__(self, db: Database, settings: Settings, stand_in: bool = False) -> None:
        self._db = db
        self._settings = settings
        self._stand_in = stand_in
        self._is_on_duty = not stand_in
        self._in_hand: dict[tuple[str, UUID], threading.Thread] = {}
        self._silent_since: dict[str | None, float] = {}
        self._next_watch = 0.0
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="courier", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, seconds: float = 2) -> None:
        """An errand that takes longer is repeated when its lease ends."""
        deadline = time.monotonic() + seconds
        self._stopping = True
        self._wake.set()
        for thread in (self._thread, *self._in_hand.copy().values()):
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))

    def _run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            for step in (self._watch, self._hand_out):
                try:
                    step()
                except Exception:
                    logger.exception("the courier's round failed; the next one tries again")
            self._wake.wait(self._settings.sweep_seconds)

    def _watch(self) -> None:
        """A silence counts once it has lasted for a lease. After an outage, every heartbeat is old for a moment."""
        moment = time.monotonic()
        if moment < self._next_watch:
            return
        self._next_watch = moment + min(WATCH_SECONDS, self._settings.lease_seconds / 3)
        earlier = self._silent_since
        self._silent_since = {}
        with self._db.reading() as tx:
            silences = watch.silences(tx)
            has_worker = any(beat.alive and beat.part == "worker" for beat in heartbeats.list_heartbeats(tx))
        self._is_on_duty = not (self._stand_in and has_worker)
        self._silent_since = {one.once: earlier.get(one.once, moment) for one in silences}
        lasting = [one for one in silences if moment - self._silent_since[one.once] >= self._settings.lease_seconds]
        with self._db.transaction() as tx:
            watch.watch(tx, lasting)

    def _hand_out(self) -> None:
        if not self._is_on_duty:
            return
        with self._db.reading() as tx:
            due = {name: lane.due(tx) for name, lane in LANES.items()}
        for name, errands in due.items():
            for errand_id, owner_id in errands:
                busy = [owner for lane, owner in self._in_hand.copy() if lane == name]
                if len(busy) < LANES[name].threads and owner_id not in busy and not self._stopping:
                    thread = threading.Thread(target=self._carry, args=(name, errand_id, owner_id), daemon=True)
                    self._in_hand[name, owner_id] = thread
                    thread.start()

    def _carry(self, name: str, errand_id: UUID, owner_id: UUID) -> None:
        try:
            LANES[name].carry_out(self._db, self._settings, errand_id)
        except Exception:
            logger.exception("an errand was cut short; it repeats when its lease ends")
            # Without a pause, a database that refuses every claim would be asked without end.
            time.sleep(self._settings.sweep_seconds)
        del self._in_hand[name, owner_id]
        self._wake.set()
