"""The Celery worker."""

from uuid import UUID

from celery import signals

from app.clearing.runs import clear_auction
from app.settings import Settings
from app.store.database import Database
from solvers.registry import all_mechanisms
from workers.broker import CLEAR_AUCTION, celery_app
from workers.sweeper import HEARTBEAT_SECONDS, leave_heartbeat


def run_worker(db: Database, settings: Settings, concurrency: int) -> None:
    celery = celery_app(settings)

    @celery.task(name=CLEAR_AUCTION)
    def clear(auction_id: str) -> None:
        clear_auction(db, settings, UUID(auction_id))

    def forget_parents_connections(**_: object) -> None:
        db.engine.dispose(close=False)

    def beat(**_: object) -> None:
        # Sent by the consumer's loop, so it stops when the worker hangs or loses its broker.
        leave_heartbeat(db, "worker")

    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_process_init.connect(forget_parents_connections, weak=False)
    signals.heartbeat_sent.connect(beat, weak=False)
    # Imported before the fork, so that the children share the memory. Nothing is solved here.
    all_mechanisms()
    quiet = ["--without-gossip", "--without-mingle", f"--heartbeat-interval={HEARTBEAT_SECONDS:.0f}"]
    celery.start(["--quiet", "worker", f"--concurrency={concurrency}", "--loglevel=INFO", *quiet])
