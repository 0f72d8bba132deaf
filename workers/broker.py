"""The Celery application, and how hints are sent through it."""

import logging
import os
import threading
from queue import SimpleQueue
from typing import Any
from uuid import UUID

from celery import Celery

from app.core.settings import Settings
from solvers.errors import printable

logger = logging.getLogger(__name__)
RUN_TASK = "hubmarket.run"
# The sweep repeats a hint for as long as it is needed, so old ones would only pile up behind a stopped worker.
# The queue is cut to length: Celery's own expiry compares the sender's clock with the worker's.
MAX_QUEUED_HINTS = 10_000
SOCKET_SECONDS = 3


def celery_app(settings: Settings) -> Celery:
    """Messages are acknowledged on receipt and have no result: leases in the database do the retrying."""
    celery = Celery("hubmarket", broker=settings.broker_url, set_as_current=False)
    celery.conf.update(
        broker_read_url=settings.broker_url,
        broker_write_url=settings.broker_url,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "socket_timeout": SOCKET_SECONDS,
            "socket_connect_timeout": SOCKET_SECONDS,
            "socket_keepalive": True,
        },
    )
    return celery


def ignore_celery_variables() -> None:
    """For hubmarket's own processes. Another program's CELERY_BROKER_URL, or its like, would beat our settings."""
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        logger.warning("%s is ignored; hubmarket's broker is HUBMARKET_BROKER_URL", name)
        del os.environ[name]


def broker_trouble(settings: Settings) -> str | None:
    """Why the broker cannot be used. None if it can."""
    try:
        with celery_app(settings).connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
    except Exception as error:
        return printable(str(error) or type(error).__name__)
    return None


def queue_for(kind: str) -> str:
    return f"hubmarket.{kind}"


def send_hint(celery: Celery, kind: str, subject_id: UUID) -> None:
    """Raises within seconds if Redis is down or frozen."""
    with celery.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        celery.send_task(
            RUN_TASK,
            [kind, str(subject_id)],
            queue=queue_for(kind),
            connection=connection,
        )
        channel: Any = connection.default_channel
        channel.client.ltrim(queue_for(kind), 0, MAX_QUEUED_HINTS - 1)


class BrokerRunner:
    """Sends hints from a thread of its own, so that a frozen Redis holds up no request and no gate."""

    def __init__(self, settings: Settings) -> None:
        self._celery = celery_app(settings)
        self._hints: SimpleQueue[tuple[str, UUID] | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._send_all, name="hints", daemon=True)

    def start(self) -> None:
        """Connects on first use, so that the API starts, and takes bids, with Redis down."""
        self._thread.start()

    def stop(self) -> None:
        self._hints.put(None)
        self._thread.join(timeout=1)

    def hint(self, kind: str, subject_id: UUID) -> None:
        self._hints.put((kind, subject_id))

    def _send_all(self) -> None:
        while hint := self._hints.get():
            try:
                send_hint(self._celery, *hint)
            except Exception:
                logger.warning(
                    "the broker cannot be reached, and `hubmarket doctor` says why; the %s will be queued again",
                    hint[0],
                )
                # Each of the rest would wait as long, and they would pile up for as long as Redis is away.
                while not self._hints.empty():
                    if self._hints.get() is None:
                        return
