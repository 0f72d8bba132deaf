"""The ledger and the audit log."""

from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from api.console.audit_wording import details_of, what_happened
from api.console.pages.members import named_in
from api.console.visits import Visit, Visiting, console_router
from app.billing.ledger import KIND_NAMES
from app.billing.statements import Basis
from app.core.views import MOST_PER_PAGE, Paging
from app.reports import ledger_file, markets, records
from solvers.errors import invalid

router = console_router()


@router.get("/ledger")
def ledger_page(visit: Visiting) -> Response:
    entries = None
    with visit.db.reading() as tx:
        offered = markets.list_rows(tx, visit.caller, Paging(MOST_PER_PAGE)).items
        with visit.form.catching():
            entries = records.ledger_rows(tx, visit.caller, visit.paging, **_filters(tx, visit))
    return visit.page("records/ledger.html", entries=entries, markets=offered, kinds=KIND_NAMES)


@router.get("/ledger/file.csv")
def ledger_csv(visit: Visiting, by: Basis = "delivery") -> Response:
    with visit.form.catching(), visit.db.reading() as tx:
        return visit.download(ledger_file.download(tx, visit.caller, visit.form.day("from"), visit.form.day("to"), by))
    return ledger_page(visit)


@router.get("/audit")
def audit_page(visit: Visiting) -> Response:
    subject_id = visit.form.uuid("subject") if visit.form.text("subject") else None
    with visit.db.reading() as tx:
        events = records.audit_rows(tx, visit.caller, subject_id, visit.paging)
    return visit.page("records/audit.html", events=events, what_happened=what_happened, details_of=details_of)


def _filters(tx: Session, visit: Visit) -> dict[str, Any]:
    form = visit.form
    if form.text("kind") not in ("", *KIND_NAMES):
        raise invalid("kind", "choose one")
    first_day, last_day = (form.day(name) if form.text(name) else None for name in ("from", "to"))
    if first_day and last_day and first_day > last_day:
        raise invalid("to", "is before the first day")
    return {
        "market_id": form.uuid("market") if form.text("market") else None,
        "auction_id": form.uuid("auction") if form.text("auction") else None,
        "participant_id": named_in(tx, visit, "participant") if form.text("participant") else None,
        "kind": form.text("kind"),
        "first_day": first_day,
        "last_day": last_day,
    }
