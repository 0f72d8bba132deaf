from uuid import UUID

from fastapi import Request

from api.dependencies import Anyone, Db, Operator, Pages, ServerSettings, v1_router
from api.proxies import proxy_faults
from app.accounts import audit
from app.accounts.audit import EventView
from app.billing import ledger
from app.billing.ledger import EntryView
from app.core.views import Page
from app.operations import status
from app.operations.findings import Finding
from app.operations.status import Status
from workers.doctor import examine, proxy_findings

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
        return audit.list_events(tx, caller, subject_id, paging)


@router.get("/status")
def get_status(caller: Operator, db: Db) -> Status:
    """Operator only. Auctions by state, the age of the queue, and when each worker and scheduler was last seen."""
    with db.reading() as tx:
        return status.get(tx, caller)


@router.get("/installation")
def check_installation(_: Operator, db: Db, settings: ServerSettings, request: Request) -> list[Finding]:
    """Operator only. What `hubmarket doctor` finds on this server, with the proxy judged by this request."""
    return [*examine(db, settings), *proxy_findings(proxy_faults(request))]
