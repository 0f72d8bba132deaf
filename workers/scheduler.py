"""Celery beat, with the database as its schedule."""

from contextlib import suppress
from typing import Any

from celery import beat, signals

from app.core.database import Database
from app.core.settings import Settings
from workers.broker import BrokerRunner, celery_app, ignore_celery_variables
from workers.courier import Courier
from workers.sweeper import Sweeper, sign_off


def run_scheduler(db: Database, settings: Settings) -> None:
    ignore_celery_variables()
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
    courier = Courier(db, settings, stand_in=True)
    courier.start()
    # Beat ends on SIGTERM by raising this.
    with suppress(SystemExit):
        celery.Beat(quiet=True, redirect_stdouts=False).run()
    courier.stop()
    sign_off(db, "scheduler")
