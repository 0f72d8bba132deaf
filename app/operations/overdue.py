"""Work that is due and is not being done, whatever the heartbeats say."""

from datetime import timedelta
from typing import Any, Literal

from sqlalchemy import SQLColumnExpression, func, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction, PublishedResult
from app.core.database import now
from app.core.leases import Queue, waiting_seconds
from app.core.views import View
from app.studies.tables import Job

PATIENCE = timedelta(seconds=90)
# Not the kinds of work themselves: a health check runs often, and must not load the solvers.
AUCTIONS = Queue("auction", Auction, "closed", "clearing")
JOBS = Queue("job", Job, "queued", "running")


class Overdue(View):
    part: Literal["worker", "scheduler"]
    what: str
    seconds: float

    @property
    def message(self) -> str:
        return f"{self.what} for {self.seconds / 60:.0f} minutes, so the {self.part} is not doing its work"


def overdue(tx: Session) -> list[Overdue]:
    found = []
    gate = tx.scalar(select(func.min(Auction.gate_closes_at)).where(Auction.state == "open"))
    if gate and (late := now(tx) - gate) > PATIENCE:
        found.append(
            Overdue(part="scheduler", what="an auction has been open past its gate", seconds=late.total_seconds())
        )
    for work, ended_at, what in (
        (AUCTIONS, PublishedResult.published_at, "an auction"),
        (JOBS, Job.finished_at, "a job"),
    ):
        seconds = waiting_seconds(tx, work)
        if seconds > PATIENCE.total_seconds() and not _is_busy(tx, work, ended_at):
            found.append(Overdue(part="worker", what=f"{what} has waited with nothing running", seconds=seconds))
    return found


def _is_busy(tx: Session, work: Queue[Any], ended_at: SQLColumnExpression[Any]) -> bool:
    """A long queue is no fault while runs are under way, or have just ended."""
    moment = now(tx)
    table = work.table
    running = select(table.id).where(table.state == work.running, table.lease_expires_at > moment)
    return any(tx.scalar(query.limit(1)) for query in (running, select(ended_at).where(ended_at > moment - PATIENCE)))
