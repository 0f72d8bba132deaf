"""Celery beat, with the database as its schedule."""

from typing import Any

from celery import beat, signals

from app.core.database import Database
from app.core.settings import Settings
from workers.broker import BrokerRunner, celery_app
from workers.sweeper import Sweeper


def run_scheduler(db: Database, settings: Settings) -> None:
    celery = celery_app(settings)
    sender = BrokerRunner(settings)
    sweeper = Sweeper(db, settings, sender.hint)

    class Schedule(beat.Scheduler):
        """Sweeps in this process, so that gates close on time while Redis is down or every worker is busy."""

        def tick(self, *_: Any, **__: Any) -> float:
            sweeper.step()
            return settings.sweep_seconds

    signals.setup_logging.connect(lambda **_: None, weak=False)
    celery.conf.beat_scheduler = Schedule
    sender.start()
    celery.Beat(quiet=True, redirect_stdouts=False).run()
