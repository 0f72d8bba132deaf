"""The Celery application, and how hints are sent through it."""

import logging
from uuid import UUID

from celery import Celery

from app.settings import Settings

logger = logging.getLogger(__name__)
RUN_TASK = "hubmarket.run"
# The sweep repeats a hint for as long as it is needed, so old ones would only pile up behind a stopped worker.
HINT_EXPIRES_SECONDS = 120
SOCKET_SECONDS = 3


def celery_app(settings: Settings) -> Celery:
    """Messages are acknowledged on receipt and have no result: leases in the database do the retrying."""
    celery = Celery("hubmarket", broker=settings.broker_url, set_as_current=False)
    celery.conf.update(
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
            expires=HINT_EXPIRES_SECONDS,
        )


class BrokerRunner:
    """The API's side of the queue."""

    def __init__(self, settings: Settings) -> None:
        self._celery = celery_app(settings)

    def start(self) -> None:
        """Connects on first use, so that the API starts, and takes bids, with Redis down."""

    def stop(self) -> None:
        self._celery.close()

    def hint(self, kind: str, subject_id: UUID) -> None:
        try:
            send_hint(self._celery, kind, subject_id)
        except Exception:
            logger.warning("the broker cannot be reached; the scheduler will queue this %s", kind)
