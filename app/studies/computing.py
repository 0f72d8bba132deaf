"""Jobs as background work."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import BaseModel
from sqlalchemy.orm import Session

from app.core.database import now
from app.core.leases import Compute, Work
from app.studies import invoice_jobs, meter_jobs, replay_jobs
from app.studies.jobs import locked_job
from app.studies.tables import INVOICE_RUN, METER_FILE, REPLAY, Job
from solvers.advice import request as advice_request
from solvers.advice.advice import advise
from solvers.cases import parse_case
from solvers.comparison import compare
from solvers.dispatch import request as dispatch_request
from solvers.dispatch.dispatch import dispatch
from solvers.errors import CannotClear
from solvers.mechanism import Options

LONGEST_JOB_SECONDS = 1_800
COMPUTATIONS: dict[str, Callable[[Any, Options], BaseModel]] = {
    "comparison": lambda request, options: compare(parse_case(request), options),
    "advice": lambda request, options: advise(advice_request.parse_request(request), options),
    "dispatch": lambda request, options: dispatch(dispatch_request.parse_request(request), options),
    REPLAY: replay_jobs.compute,
}


def _begin(job: Job) -> None:
    job.state = "running"


def _prepare(tx: Session, job: Job) -> Compute:
    if job.kind == METER_FILE:
        return meter_jobs.prepare(tx, job)
    if job.kind == INVOICE_RUN:
        return invoice_jobs.prepare(tx, job)
    kind = job.kind
    text = job.request
    return lambda _, options: COMPUTATIONS[kind](json.loads(text), _time_limited(options))


def _time_limited(options: Options) -> Options:
    """A request sets its own limits, and must not keep a worker from everyone else for a day."""
    deadline = time.monotonic() + LONGEST_JOB_SECONDS

    def progress(step: str, done: int, total: int) -> None:
        if time.monotonic() >= deadline:
            raise CannotClear(f"the job was stopped after {LONGEST_JOB_SECONDS} seconds; run it on the command line")
        options.progress(step, done, total)

    return replace(options, progress=progress)


def _finish(tx: Session, job: Job, answer: BaseModel, _: float) -> None:
    job.end("done", now(tx))
    job.answer = answer.model_dump_json()


def _fail(tx: Session, job: Job, reason: str) -> None:
    job.end("failed", now(tx))
    job.reason = reason


JOBS = Work("job", Job, "queued", "running", locked_job, _begin, _prepare, _finish, _fail)
