"""An invoice run: it posts the period's charges, and then issues one document for each member."""

from collections.abc import Sequence
from datetime import date, datetime
from uuid import UUID, uuid4

from pydantic import Field
from sqlalchemy import delete, exists, func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing import unsettled
from app.billing.invoices import charging, files, issuing, outlook, views
from app.billing.invoices import issuer as issuers
from app.billing.invoices.closed_days import Period
from app.billing.invoices.drafting import Draft, drafts_of
from app.billing.invoices.figures import FigureSource
from app.billing.invoices.issuer import Issuer, lock_invoicing
from app.billing.invoices.items import open_items
from app.billing.invoices.tables import Invoice, InvoiceRun
from app.billing.invoices.views import InvoiceAmounts, InvoiceView
from app.billing.unsettled import UnsettledTotal
from app.core.database import Database, now
from app.core.views import Page, Paging, View, paged
from app.markets.schedule import Day
from app.metering.access import check_days
from solvers.fields import Model
from solvers.mechanism import Progress

MEMBERS_AT_ONCE = 50


class NewRun(Model):
    first_day: Day = Field(alias="from")
    last_day: Day = Field(alias="to")
    """Included. Both are delivery days."""


class HeldBack(View):
    participant_id: UUID
    participant: str
    reasons: list[str]


class RunOutlook(View):
    first_day: date
    last_day: date
    held_back: list[HeldBack]
    """Their entries wait for the next run."""
    unsettled: list[UnsettledTotal]
    warnings: list[str]


class RunPreview(RunOutlook):
    invoices: list[InvoiceAmounts]


class RunReceipt(RunOutlook):
    id: UUID | None
    """Null where there was nothing to invoice."""
    invoices: list[InvoiceView]


class RunView(View):
    id: UUID
    first_day: date
    last_day: date
    made_at: datetime
    documents: int


def preview(tx: Session, caller: Caller, wanted: NewRun) -> RunPreview:
    period = _period(caller, wanted)
    issuer = issuers.required(tx)
    notes: list[str] = []
    drafts = drafts_of(tx, issuer, period, [*open_items(tx, period), *charging.unposted(tx, period, notes)])
    amounts = [
        InvoiceAmounts(participant=draft.name, participant_id=draft.participant_id, **views.amounts_of(draft.document))
        for draft in drafts
        if draft.document
    ]
    return RunPreview(**dict(_outlook(tx, issuer, period, drafts, notes)), invoices=amounts)


def run(
    db: Database,
    caller: Caller,
    wanted: NewRun,
    run_id: UUID | None = None,
    progress: Progress = lambda step, done, total: None,
) -> RunReceipt:
    """Issues in short transactions, each of which leaves the books whole. After an interruption, run it again.

    With the same `run_id`, that goes on as the same run.
    """
    period = _period(caller, wanted)
    run_id = run_id or uuid4()
    notes: list[str] = []
    progress("posting the charges", 0, 0)
    with db.transaction() as tx:
        lock_invoicing(tx)
        issuer = issuers.required(tx)
        charges = charging.unposted(tx, period, notes)
        charging.post(tx, charges)
        if tx.get(InvoiceRun, run_id) is None:
            tx.add(InvoiceRun(id=run_id, first_day=period.first_day, last_day=period.last_day, made_at=now(tx)))
            audit.record(tx, caller, "invoices.run", run_id, **wanted.document())
    with db.reading() as reading:
        drafts = drafts_of(reading, issuer, period, open_items(reading, period))
        known = _outlook(reading, issuer, period, drafts, notes)
    ready = [draft for draft in drafts if draft.document]
    for first in range(0, len(ready), MEMBERS_AT_ONCE):
        progress("issuing", first, len(ready))
        _issue(db, issuer, run_id, period, ready[first : first + MEMBERS_AT_ONCE])
    with db.reading() as tx:
        issued = views.views_of(
            tx, tx.scalars(select(Invoice).filter_by(run_id=run_id).order_by(Invoice.sequence)).all()
        )
    for done, invoice in enumerate(issued):
        progress("writing the PDFs", done, len(issued))
        files.pdf_of(db, invoice.id)
    if not (issued or charges or known.held_back):
        # A mistyped period must not count as closed.
        with db.transaction() as tx:
            tx.execute(delete(InvoiceRun).filter_by(id=run_id))
        run_id = None
    return RunReceipt(**dict(known), id=run_id, invoices=issued)


def _issue(db: Database, issuer: Issuer, run_id: UUID, period: Period, drafts: Sequence[Draft]) -> None:
    with db.reading() as tx:
        source = FigureSource(tx)
        for draft in drafts:
            draft.document = draft.document and source.added_to(draft.document, draft)
    with db.transaction() as tx:
        lock_invoicing(tx)
        issuing.issue(tx, issuer, run_id, period, drafts)


def _period(caller: Caller, wanted: NewRun) -> Period:
    require_operator(caller)
    check_days(wanted.first_day, wanted.last_day)
    return Period(wanted.first_day, wanted.last_day)


def _outlook(tx: Session, issuer: Issuer, period: Period, drafts: Sequence[Draft], notes: list[str]) -> RunOutlook:
    held_back = {draft.participant_id: draft for draft in drafts if draft.obstacles}
    of_files = [text for draft in drafts if draft.document for text in files.warnings(draft.document)]
    return RunOutlook(
        first_day=period.first_day,
        last_day=period.last_day,
        held_back=[
            HeldBack(participant_id=key, participant=one.name, reasons=one.obstacles) for key, one in held_back.items()
        ],
        unsettled=unsettled.of_period(tx, period.first_day, period.last_day),
        warnings=list(dict.fromkeys([*issuer.warnings, *outlook.warnings(tx, period), *notes, *of_files])),
    )


def list_runs(tx: Session, caller: Caller, paging: Paging, run_id: UUID | None = None) -> Page[RunView]:
    """Those that issued something, the latest first."""
    require_operator(caller)
    own = Invoice.run_id == InvoiceRun.id
    query = select(InvoiceRun, select(func.count()).where(own).scalar_subquery()).where(exists().where(own))

    def view(found: InvoiceRun, count: int) -> RunView:
        return RunView(
            id=found.id, first_day=found.first_day, last_day=found.last_day, made_at=found.made_at, documents=count
        )

    query = query.where(InvoiceRun.id == run_id) if run_id else query
    return paged(tx, query, [InvoiceRun.made_at, InvoiceRun.id], paging, view, descending=True)
