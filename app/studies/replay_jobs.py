"""A replay as a job. Its files wait in the job's request, and are dropped when the job ends."""

import json
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.core.database import Database
from app.core.errors import NotFound
from app.studies import jobs, replay
from app.studies.jobs import JobView
from app.studies.replay_options import ReplayFiles, ReplayOptions
from app.studies.tables import REPLAY
from solvers.mechanism import Options
from solvers.replay.answer import Replay


def queue(db: Database, caller: Caller, files: ReplayFiles, options: ReplayOptions) -> JobView:
    """Reads the files first, so that a fault in them is refused at once."""
    require_operator(caller)
    replay.period_of(files, options)
    packed = {name: jobs.packed(content) for name, content in vars(files).items() if content is not None}
    text = json.dumps({"options": options.document(), "files": packed})
    with db.transaction() as tx:
        return jobs.enqueue(tx, caller, REPLAY, text)


def compute(request: Any, running: Options) -> Replay:
    """In one process, which leaves the other cores to the auctions."""
    files = ReplayFiles(**{name: jobs.unpacked(text) for name, text in request["files"].items()})
    return replay.replay(files, ReplayOptions.model_validate(request["options"]), running.progress, processes=1)


def answer_of(tx: Session, caller: Caller, job_id: UUID) -> Replay:
    job = jobs.get(tx, caller, job_id)
    if job.kind != REPLAY or job.answer is None:
        raise NotFound("this job holds no finished replay")
    return Replay.model_validate(job.answer)
