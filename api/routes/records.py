from uuid import UUID

from api.dependencies import Anyone, Db, Operator, Pages, v1_router
from app.audit import log
from app.audit.log import EventView
from app.ledger import ledger
from app.ledger.ledger import EntryView
from app.monitoring import status
from app.monitoring.status import Status
from app.paging import Page

router = v1_router("Records")


@router.get("/ledger")
def list_ledger(
    caller: Anyone,
    db: Db,
    paging: Pages,
    auction_id: UUID | None = None,
    market_id: UUID | None = None,
    participant_id: UUID | None = None,
) -> Page[EntryView]:
    """The caller's own entries; for an operator, all of them. The oldest first. An auction's entries sum to zero."""
    with db.reading() as tx:
        return ledger.list_entries(tx, caller, paging, auction_id, market_id, participant_id)


@router.get("/audit")
def list_audit(caller: Operator, db: Db, paging: Pages, subject_id: UUID | None = None) -> Page[EventView]:
    """Operator only. What operators and the platform did, the latest first."""
    with db.reading() as tx:
        return log.list_events(tx, caller, subject_id, paging)


@router.get("/status")
def get_status(caller: Operator, db: Db) -> Status:
    """Operator only. Auctions by state, the age of the queue, and when each worker and scheduler was last seen."""
    with db.reading() as tx:
        return status.get(tx, caller)
