"""The Celery worker. Auctions and jobs each get a queue and a pool, so that a heavy job never delays a clearing."""

import multiprocessing
import os
import signal
import sys
from multiprocessing.connection import wait
from uuid import UUID

from celery import signals

from app.settings import Settings
from app.store.database import Database
from app.work.runs import run
from app.work.sweep import WORK
from solvers.errors import invalid
from solvers.registry import all_mechanisms
from workers.broker import RUN_TASK, celery_app, queue_for
from workers.sweeper import HEARTBEAT_SECONDS, leave_heartbeat

JOB_NICENESS = 10


def run_worker(db: Database, settings: Settings, processes: dict[str, int]) -> None:
    """When one pool ends, so do the others: whatever supervises this process then restarts them all."""
    if not any(processes.values()):
        raise invalid("--concurrency", "and --jobs are both 0, so this worker would do nothing")
    # Imported before the fork, so that the children share the memory. Nothing is solved here.
    all_mechanisms()
    db.close()
    fork = multiprocessing.get_context("fork")
    pools = [fork.Process(target=_pool, args=(db, settings, kind, n)) for kind, n in processes.items() if n]
    for pool in pools:
        pool.start()

    def stop(*_: object) -> None:
        for pool in pools:
            pool.terminate()

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    wait([pool.sentinel for pool in pools])
    stop()
    for pool in pools:
        pool.join()
    sys.exit(any(pool.exitcode for pool in pools))


def _pool(db: Database, settings: Settings, kind: str, processes: int) -> None:
    celery = celery_app(settings)
    if kind == "job":
        os.nice(JOB_NICENESS)

    @celery.task(name=RUN_TASK)
    def run_task(kind: str, subject_id: str) -> None:
        run(db, settings, WORK[kind], UUID(subject_id))

    def forget_parents_connections(**_: object) -> None:
        db.engine.dispose(close=False)

    def beat(**_: object) -> None:
        # Sent by the consumer's loop, so it stops when the worker hangs or loses its broker.
        leave_heartbeat(db, "worker")

    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_process_init.connect(forget_parents_connections, weak=False)
    signals.heartbeat_sent.connect(beat, weak=False)
    pool = [f"--queues={queue_for(kind)}", f"--hostname={kind}@%h", f"--concurrency={processes}"]
    chatter = ["--without-gossip", "--without-mingle", f"--heartbeat-interval={HEARTBEAT_SECONDS:.0f}"]
    celery.start(["--quiet", "worker", "--loglevel=INFO", *pool, *chatter])
