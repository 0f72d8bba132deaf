"""The Celery worker. Auctions and jobs each get a queue and a pool, so that a heavy job never delays a clearing.

A further process, the courier, fetches feeds and sends notices.
"""

import logging
import multiprocessing
import os
import signal
import threading
import time
from functools import partial
from multiprocessing.process import BaseProcess
from uuid import UUID

from celery import signals

from app.core.database import Database
from app.core.runs import run
from app.core.settings import Settings
from app.operations.sweep import WORK
from solvers.errors import invalid
from solvers.registry import all_mechanisms
from workers.broker import RUN_TASK, celery_app, ignore_celery_variables, queue_for
from workers.courier import Courier
from workers.sweeper import HEARTBEAT_SECONDS, leave_heartbeat, sign_off

logger = logging.getLogger(__name__)
JOB_NICENESS = 10
WATCH_SECONDS = 0.5
COURIER = "courier"
COURIER_STOP_SECONDS = 5
STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def run_worker(db: Database, settings: Settings, processes: dict[str, int]) -> None:
    """Replaces a pool that dies. On SIGTERM or SIGINT, takes no more work and lets the runs in hand finish."""
    sizes = {kind: count for kind, count in processes.items() if count}
    if not sizes:
        raise invalid("--concurrency", "and --jobs are both 0, so this worker would do nothing")
    if "fork" not in multiprocessing.get_all_start_methods():
        raise invalid("worker", "cannot run on this system; unset HUBMARKET_BROKER_URL, and `serve` does its work")
    ignore_celery_variables()
    # Imported before the fork, so that the children share the memory. Nothing is solved here.
    all_mechanisms()
    db.close()
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda number, _: stops.append(number))

    def start(kind: str) -> BaseProcess:
        # A live job pool must not vouch for an auction pool that hangs.
        beats = kind == "auction" or "auction" not in sizes
        work = partial(_pool, kind=kind, processes=sizes[kind], beats=beats) if kind in sizes else _courier
        pool = multiprocessing.get_context("fork").Process(target=work, args=(db, settings, os.getpid()))
        # Held back until the pool has dropped this process's handlers, which would swallow them.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        pool.start()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        return pool

    pools = {kind: start(kind) for kind in (*sizes, COURIER)}
    while not stops:
        for kind, pool in pools.items():
            if not pool.is_alive():
                logger.error("the %s pool ended with status %s; starting another", kind, pool.exitcode)
                pools[kind] = start(kind)
        time.sleep(WATCH_SECONDS)
    for pool in pools.values():
        pool.terminate()
    for pool in pools.values():
        pool.join()
    sign_off(db, "worker")


def _end_with(parent_id: int) -> None:
    """An orphan would go on taking work, or renewing a lease, where no supervisor can see or stop it."""

    def watch() -> None:
        while os.getppid() == parent_id:
            time.sleep(WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, name="parent", daemon=True).start()


def _courier(db: Database, settings: Settings, parent_id: int) -> None:
    """The stop signals stay blocked in every thread, and are waited for here."""
    _end_with(parent_id)
    courier = Courier(db, settings)
    courier.start()
    signal.sigwait(STOP_SIGNALS)
    courier.stop(COURIER_STOP_SECONDS)


def _pool(db: Database, settings: Settings, parent_id: int, kind: str, processes: int, beats: bool) -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    _end_with(parent_id)
    pool_id = os.getpid()
    celery = celery_app(settings)
    if kind == "job":
        os.nice(JOB_NICENESS)

    @celery.task(name=RUN_TASK)
    def run_task(kind: str, subject_id: str) -> None:
        run(db, settings, WORK[kind], UUID(subject_id))

    def begin_child(**_: object) -> None:
        db.engine.dispose(close=False)
        _end_with(pool_id)

    def beat(**_: object) -> None:
        # Sent by the consumer's loop, so it stops when the worker hangs or loses its broker.
        leave_heartbeat(db, "worker")

    signals.setup_logging.connect(lambda **_: None, weak=False)
    signals.worker_process_init.connect(begin_child, weak=False)
    if beats:
        signals.heartbeat_sent.connect(beat, weak=False)
    pool = [f"--queues={queue_for(kind)}", f"--hostname={kind}@%h", f"--concurrency={processes}"]
    chatter = ["--without-gossip", "--without-mingle", f"--heartbeat-interval={HEARTBEAT_SECONDS:.0f}"]
    celery.start(["--quiet", "worker", "--loglevel=INFO", *pool, *chatter])
