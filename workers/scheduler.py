"""Celery beat, with the database as its schedule."""

import time
from functools import partial
from typing import Any

from celery import beat, signals

from app.settings import Settings
from app.store.database import Database
from workers.broker import celery_app, send_hint
from workers.sweeper import HEARTBEAT_SECONDS, leave_heartbeat, sweep_and_hint


def run_scheduler(db: Database, settings: Settings) -> None:
    celery = celery_app(settings)

    class Sweeper(beat.Scheduler):
        """Sweeps in this process, so that gates close on time while Redis is down or every worker is busy."""

        next_heartbeat = 0.0

        def tick(self, *_: Any, **__: Any) -> float:
            sweep_and_hint(db, partial(send_hint, celery))
            if time.monotonic() >= self.next_heartbeat:
                leave_heartbeat(db, "scheduler")
                self.next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
            return settings.sweep_seconds

    signals.setup_logging.connect(lambda **_: None, weak=False)
    celery.conf.beat_scheduler = Sweeper
    celery.Beat(quiet=True, redirect_stdouts=False).run()
