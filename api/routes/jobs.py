from typing import Annotated, Any
from uuid import UUID

from fastapi import Body

from api.dependencies import Anyone, Db, HintLater, Operator, Pages, v1_router
from app.core.views import Page
from app.studies import jobs, requests
from app.studies.jobs import JobDetail, JobView

router = v1_router("Jobs")
AdviceBody = Annotated[dict[str, Any], Body(json_schema_extra={"x-document": "advice"})]


@router.post("/auctions/{auction_id}/comparison", status_code=202)
def compare_rules(auction_id: UUID, caller: Operator, db: Db, hint: HintLater) -> JobView:
    """Operator only, after the gate. Queues the auction's case under each pricing rule. Nothing is posted."""
    with db.transaction() as tx:
        job = requests.compare_rules(tx, caller, auction_id)
    hint("job", job.id)
    return job


@router.post("/advice", status_code=202)
def ask_for_advice(request: AdviceBody, caller: Anyone, db: Db, hint: HintLater) -> JobView:
    """Queues the search for an energy hub's best bid. It uses only this request, never anyone's sealed bid."""
    job = requests.advise(db, caller, request)
    hint("job", job.id)
    return job


@router.get("/jobs")
def list_jobs(caller: Anyone, db: Db, paging: Pages, auction_id: UUID | None = None) -> Page[JobView]:
    """The caller's own jobs, the latest first."""
    with db.reading() as tx:
        return jobs.list_jobs(tx, caller, paging, auction_id)


@router.get("/advice/{job_id}", name="get_advice")
@router.get("/jobs/{job_id}")
def get_job(job_id: UUID, caller: Anyone, db: Db) -> JobDetail:
    """For the job's owner only. Poll this until the state is `done`, `failed` or `cancelled`."""
    with db.reading() as tx:
        return jobs.get(tx, caller, job_id)


@router.delete("/jobs/{job_id}")
def cancel_job(job_id: UUID, caller: Anyone, db: Db) -> JobView:
    """For the job's owner only. Stops a job that is queued or running."""
    with db.transaction() as tx:
        return jobs.cancel(tx, caller, job_id)
