"""A run holds a lease on its auction or job. If its process dies, the lease lapses and another run takes over."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Generic, TypeVar
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, func, or_, select, update
from sqlalchemy.orm import Session

from app.core.columns import Leased
from app.core.database import Database, now
from solvers.mechanism import Options

Row = TypeVar("Row", bound=Leased)
Compute = Callable[[Database, Options], Any]
MOST_ATTEMPTS = 3
HINT_AGAIN_AFTER = timedelta(seconds=10)


@dataclass(frozen=True)
class Queue(Generic[Row]):
    """The rows of a kind of background work, and their two states."""

    name: str
    table: type[Row]
    waiting: Any
    running: Any


@dataclass(frozen=True)
class Work(Queue[Row]):
    """A kind of background work. `prepare` reads what a run needs, and returns the computation."""

    locked: Callable[[Session, UUID], Row]
    begin: Callable[[Row], None]
    """Puts the row into the state `running`."""
    prepare: Callable[[Session, Row], Compute]
    finish: Callable[[Session, Row, Any, float], None]
    """Stores the answer, given the seconds that it took."""
    fail: Callable[[Session, Row, str], None]


@dataclass(frozen=True)
class Lease:
    subject_id: UUID
    token: UUID


def claim(tx: Session, work: Work[Row], subject_id: UUID, seconds: float) -> Lease | None:
    """Takes the lease on a waiting or abandoned run. Returns None if it is held or finished."""
    row = work.locked(tx, subject_id)
    moment = now(tx)
    lapsed = row.lease_expires_at is not None and row.lease_expires_at <= moment
    if row.state != work.waiting and not (row.state == work.running and lapsed):
        return None
    if row.attempts >= MOST_ATTEMPTS:
        stopped = f"the run was given up after its worker stopped {MOST_ATTEMPTS} times"
        row.release_lease()
        work.fail(tx, row, f"{stopped}; check the worker's memory and log, then run it again")
        return None
    token = uuid4()
    work.begin(row)
    row.attempts += 1
    row.progress = row.hinted_at = None
    row.lease_token = token
    row.lease_expires_at = moment + timedelta(seconds=seconds)
    return Lease(subject_id, token)


def held(tx: Session, work: Work[Row], lease: Lease) -> Row | None:
    """The locked row of a lease. None once the lease has gone to another run, or the work was cancelled."""
    row = work.locked(tx, lease.subject_id)
    return row if row.lease_token == lease.token else None


def renew(tx: Session, work: Work[Row], lease: Lease, seconds: float, progress: str | None) -> bool:
    row = held(tx, work, lease)
    if row:
        row.lease_expires_at = now(tx) + timedelta(seconds=seconds)
        row.progress = progress
    return row is not None


def needs_a_run(tx: Session, work: Queue[Row]) -> ColumnElement[bool]:
    table = work.table
    return or_(table.state == work.waiting, (table.state == work.running) & (table.lease_expires_at <= now(tx)))


def take_hints(tx: Session, work: Work[Row], again_after: timedelta) -> list[UUID]:
    """What needs a run, oldest first. Each comes up again until a run claims it, as a hint can be lost."""
    table = work.table
    moment = now(tx)
    unhinted = or_(table.hinted_at.is_(None), table.hinted_at <= moment - again_after)
    due = select(table.id).where(needs_a_run(tx, work), unhinted).order_by(table.queued_at)
    ids = list(tx.scalars(due.limit(1_000).with_for_update(skip_locked=True, key_share=True)))
    if ids:
        tx.execute(update(table).where(table.id.in_(ids)).values(hinted_at=moment))
    return ids


def waiting_seconds(tx: Session, work: Queue[Any]) -> float:
    """The longest wait for a run. Work whose run died has waited since its lease lapsed."""
    since = func.coalesce(work.table.lease_expires_at, work.table.queued_at)
    oldest = tx.scalar(select(func.min(since)).where(needs_a_run(tx, work)))
    return (now(tx) - oldest).total_seconds() if oldest else 0
