"""A large invoice run as a job. The run has the job's id, so one that is taken up again goes on where it stopped."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.billing.invoices import issuer, runs
from app.billing.invoices.runs import NewRun, RunReceipt
from app.core.database import Database
from app.core.leases import Compute
from app.metering.access import check_days
from app.studies import jobs
from app.studies.jobs import JobView
from app.studies.tables import INVOICE_RUN, Job
from solvers.documents import canonical

JOB_FROM_MEMBERS = 50


def run_or_queue(db: Database, caller: Caller, wanted: NewRun) -> RunReceipt | JobView:
    require_operator(caller)
    check_days(wanted.first_day, wanted.last_day)
    with db.transaction() as tx:
        issuer.required(tx)
        if tx.execute(select(func.count()).where(Participant.role != "operator")).scalar_one() >= JOB_FROM_MEMBERS:
            return jobs.enqueue(tx, caller, INVOICE_RUN, canonical(wanted.document()))
    return runs.run(db, caller, wanted)


def prepare(tx: Session, job: Job) -> Compute:
    caller = jobs.owner_of(tx, job)
    wanted = NewRun.model_validate_json(job.request)
    run_id = job.id
    return lambda db, running: runs.run(db, caller, wanted, run_id, running.progress)
