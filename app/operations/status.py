"""How the work is going. Counted in the database, so every API process gives the same answer."""

from typing import get_args

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import AuditEvent
from app.auctions.tables import Auction, PublishedResult, State
from app.bidding.tables import BidVersion
from app.core.leases import waiting_seconds
from app.core.views import View
from app.operations.heartbeats import HeartbeatView, list_heartbeats
from app.operations.overdue import AUCTIONS, JOBS, overdue
from app.studies.tables import Job


class Status(View):
    auctions: dict[State, int]
    queue_age_seconds: float
    """How long the oldest auction that needs a run has waited for one."""
    heartbeats: list[HeartbeatView]
    overdue: list[str] = Field(default_factory=list)
    """Work that is due and is not being done. Empty when all is well."""


class Counters(View):
    bid_versions: int
    failures: int
    clearings: int
    clearing_seconds: float
    job_failures: int
    job_queue_age_seconds: float


def get(tx: Session, caller: Caller) -> Status:
    require_operator(caller)
    return status(tx)


def status(tx: Session) -> Status:
    by_state = dict(tx.execute(select(Auction.state, func.count()).group_by(Auction.state)).all())
    return Status(
        auctions={state: by_state.get(state, 0) for state in get_args(State)},
        queue_age_seconds=waiting_seconds(tx, AUCTIONS),
        heartbeats=list_heartbeats(tx),
        overdue=[one.message for one in overdue(tx)],
    )


def counters(tx: Session) -> Counters:
    clearings, seconds = tx.execute(select(func.count(), func.sum(PublishedResult.clearing_seconds))).one()
    return Counters(
        bid_versions=tx.execute(select(func.count(BidVersion.id))).scalar_one(),
        failures=tx.execute(select(func.count()).where(AuditEvent.action == "auction.failed")).scalar_one(),
        clearings=clearings,
        clearing_seconds=seconds or 0,
        job_failures=tx.execute(select(func.count()).where(Job.state == "failed")).scalar_one(),
        job_queue_age_seconds=waiting_seconds(tx, JOBS),
    )
