"""Queuing, reading and cancelling jobs. A job is its owner's alone: not even an operator sees another's."""

import json
import zlib
from base64 import b64decode, b64encode
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from pydantic import Json
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.accounts.tables import Participant
from app.auctions.auctions import ProgressView
from app.core.database import now
from app.core.errors import Conflict, Forbidden, NotFound, TooMany
from app.core.locks import lock
from app.core.views import Page, Paging, View, paged
from app.studies.tables import Job, JobState
from solvers.errors import CannotClear

MOST_WAITING_JOBS = 10
MAX_MEMBER_BYTES_PER_DAY = 200_000_000
UNFINISHED = ("queued", "running")
NO_SUCH_JOB = "you have no such job"


class JobView(View):
    id: UUID
    kind: str
    auction_id: UUID | None
    state: JobState
    progress: ProgressView | Json[ProgressView] | None
    reason: str | None
    """Why it failed."""
    created_at: datetime
    finished_at: datetime | None


class JobDetail(JobView):
    answer: dict[str, Any] | None
    """There once the state is `done`."""


def enqueue(tx: Session, caller: Caller, kind: str, request_text: str, auction_id: UUID | None = None) -> JobView:
    lock(tx, f"jobs {caller.id}")
    waiting = select(func.count()).where(Job.owner_id == caller.id, Job.state.in_(UNFINISHED))
    if tx.execute(waiting).scalar_one() >= MOST_WAITING_JOBS:
        raise TooMany(f"you have {MOST_WAITING_JOBS} unfinished jobs; wait for one, or cancel one")
    moment = now(tx)
    if not caller.is_operator:
        _require_room(tx, caller, moment)
    job = Job(
        kind=kind,
        owner_id=caller.id,
        auction_id=auction_id,
        state="queued",
        request=request_text,
        created_at=moment,
        queued_at=moment,
    )
    tx.add(job)
    tx.flush()
    return JobView.model_validate(job)


def _require_room(tx: Session, caller: Caller, moment: datetime) -> None:
    size = func.length(Job.request) + func.coalesce(func.length(Job.answer), 0)
    recent = select(func.sum(size)).where(Job.owner_id == caller.id, Job.created_at > moment - timedelta(days=1))
    if (tx.scalar(recent) or 0) >= MAX_MEMBER_BYTES_PER_DAY:
        raise TooMany(f"your jobs of the last 24 hours hold {MAX_MEMBER_BYTES_PER_DAY / 1e6:g} MB; try again later")


def packed(content: bytes) -> str:
    """A file as it waits in a job's request."""
    return b64encode(zlib.compress(content, 1)).decode()


def unpacked(text: str) -> bytes:
    return zlib.decompress(b64decode(text))


def get(tx: Session, caller: Caller, job_id: UUID) -> JobDetail:
    job = _own(caller, tx.get(Job, job_id))
    # An answer may hold the bid that its owner is about to seal.
    if not caller.may_read_sealed(job.created_at) and not caller.is_operator:
        raise Forbidden("this job is older than the access that the operator issued; ask for it again")
    return JobDetail(**dict(JobView.model_validate(job)), answer=json.loads(job.answer) if job.answer else None)


def list_jobs(tx: Session, caller: Caller, paging: Paging, auction_id: UUID | None = None) -> Page[JobView]:
    query = select(Job).where(Job.owner_id == caller.id, *([Job.auction_id == auction_id] if auction_id else []))
    return paged(tx, query, [Job.created_at, Job.id], paging, JobView.model_validate, descending=True)


def cancel(tx: Session, caller: Caller, job_id: UUID) -> JobView:
    job = _own(caller, locked_job(tx, job_id))
    if job.state in UNFINISHED:
        job.end("cancelled", now(tx))
        job.release_lease()
    if job.state != "cancelled":
        raise Conflict(f"the job is {job.state} already")
    return JobView.model_validate(job)


def owner_of(tx: Session, job: Job) -> Caller:
    """For a job that changes the books in its owner's name."""
    owner = tx.get_one(Participant, job.owner_id)
    if owner.suspended_at:
        raise CannotClear("the operator who asked for this has been suspended since")
    return Caller(owner.id, owner.name, owner.role, job.created_at)


def locked_job(tx: Session, job_id: UUID) -> Job:
    job = tx.get(Job, job_id, with_for_update=True, populate_existing=True)
    if job is None:
        raise NotFound(NO_SUCH_JOB)
    return job


def _own(caller: Caller, job: Job | None) -> Job:
    if job is None or job.owner_id != caller.id:
        raise NotFound(NO_SUCH_JOB)
    return job
