from typing import Annotated
from uuid import UUID

from fastapi import Query, Response, UploadFile

from api.dependencies import Db, HintLater, Operator, upload_router
from api.downloads import as_response, file_of
from app.studies import replay_jobs, replay_report
from app.studies.jobs import JobView
from app.studies.replay_options import ReplayFiles, ReplayOptions

router = upload_router("Replays")


@router.post("/replays", status_code=202)
def start_replay(
    caller: Operator,
    db: Db,
    hint: HintLater,
    options: Annotated[ReplayOptions, Query()],
    members: UploadFile,
    meters: UploadFile,
    prices: UploadFile | None = None,
) -> JobView:
    """Operator only. Queues what each way of sharing would have cost a community. Nothing is posted."""
    files = ReplayFiles(members.file.read(), meters.file.read(), prices.file.read() if prices else None)
    job = replay_jobs.queue(db, caller, files, options)
    hint("job", job.id)
    return job


@router.get("/replays/{job_id}/file", **file_of("text/html", "text/csv"))
def export_replay(
    caller: Operator, db: Db, job_id: UUID, form: Annotated[replay_report.Format, Query(alias="format")] = "html"
) -> Response:
    """For the operator who started it. A finished replay as a report or a table."""
    with db.reading() as tx:
        return as_response(replay_report.render(replay_jobs.answer_of(tx, caller, job_id), form))
