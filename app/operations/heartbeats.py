"""Workers and schedulers leave their heartbeat in the database, where it can be read with Redis down."""

import socket
from datetime import datetime, timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.core.database import now
from app.core.locks import lock
from app.core.postgres import limit_lock_wait
from app.core.views import View
from app.operations.tables import Heartbeat

SILENT_AFTER = timedelta(seconds=90)
FORGOTTEN_AFTER = timedelta(days=1)


class HeartbeatView(View):
    part: str
    host: str
    seen_at: datetime
    alive: bool


def beat(tx: Session, part: str) -> None:
    # The beat comes from the loop that takes work, which must not wait long behind a frozen process.
    limit_lock_wait(tx, 1)
    lock(tx, "heartbeats")
    moment = now(tx)
    tx.execute(delete(Heartbeat).where(Heartbeat.seen_at < moment - FORGOTTEN_AFTER))
    tx.merge(Heartbeat(part=part, host=socket.gethostname(), seen_at=moment))


def sign_off(tx: Session, part: str) -> None:
    """After an orderly stop, so that nobody is told of a silent host."""
    limit_lock_wait(tx, 1)
    tx.execute(delete(Heartbeat).filter_by(part=part, host=socket.gethostname()))


def list_heartbeats(tx: Session) -> list[HeartbeatView]:
    since = now(tx) - SILENT_AFTER
    found = tx.scalars(select(Heartbeat).order_by(Heartbeat.part, Heartbeat.host))
    return [HeartbeatView(part=h.part, host=h.host, seen_at=h.seen_at, alive=h.seen_at > since) for h in found]


def alive_here(tx: Session, part: str) -> bool:
    return any(h.alive and (h.part, h.host) == (part, socket.gethostname()) for h in list_heartbeats(tx))
