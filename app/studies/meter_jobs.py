"""A large meter file as a job. The file waits in the job's request, and is dropped when the job ends."""

import json
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.billing import meter_files
from app.billing.meter_files import MeterFileOptions
from app.billing.meter_receipts import MeterFileReceipt
from app.core.database import Database
from app.core.leases import Compute
from app.markets.members import visible_market
from app.studies import jobs
from app.studies.jobs import JobView
from app.studies.tables import METER_FILE, Job


def upload_or_queue(
    db: Database, caller: Caller, market_id: UUID, content: bytes, options: MeterFileOptions
) -> MeterFileReceipt | JobView:
    """Takes a small file at once, and queues a large one."""
    if len(content) < meter_files.JOB_FROM_BYTES:
        return meter_files.upload(db, caller, market_id, content, options)
    require_operator(caller)
    request = {
        "market_id": str(market_id),
        "options": options.document(),
        "file": jobs.packed(content),
    }
    text = json.dumps(request)
    with db.transaction() as tx:
        visible_market(tx, caller, market_id)
        return jobs.enqueue(tx, caller, METER_FILE, text)


def prepare(tx: Session, job: Job) -> Compute:
    caller = jobs.owner_of(tx, job)
    request = json.loads(job.request)
    content = jobs.unpacked(request["file"])
    options = MeterFileOptions.model_validate(request["options"])
    market_id = UUID(request["market_id"])
    return lambda db, running: meter_files.upload(db, caller, market_id, content, options, running.progress)
