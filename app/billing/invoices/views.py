"""Invoices as a caller sees them. A member sees only its own."""

from collections.abc import Sequence
from datetime import date
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.accounts.caller import Caller, require_self_or_operator
from app.billing.invoices.accounts import accounts_of
from app.billing.invoices.document import Document
from app.billing.invoices.tables import Invoice, InvoiceKind
from app.core.errors import NotFound
from app.core.views import Money, Page, Paging, View, paged
from solvers.errors import printable
from solvers.money import format_minor

InvoiceState = Literal["open", "paid", "cancelled", "cancels"]


class InvoiceAmounts(View):
    """The member pays positive amounts."""

    participant: str
    participant_id: UUID
    kind: InvoiceKind
    currency: str
    net: Money
    vat: Money
    total: Money


class InvoiceView(InvoiceAmounts):
    id: UUID
    number: str
    run_id: UUID | None
    first_day: date
    last_day: date
    issued_on: date
    due_on: date
    open: Money
    """What is not paid yet."""
    state: InvoiceState
    cancels_id: UUID | None
    cancelled_by_id: UUID | None


class InvoiceLine(View):
    title: str
    detail: str
    amount: Money
    vat_percent: float
    corrects: str | None
    """The number of an earlier document."""


class InvoiceDetail(InvoiceView):
    lines: list[InvoiceLine]
    reason: str | None
    """Of a cancellation."""


def amounts_of(found: Invoice | Document) -> dict[str, Any]:
    minor = {"net": found.net_minor, "vat": found.vat_minor, "total": found.total_minor}
    texts = {name: format_minor(units, found.minor_digits) for name, units in minor.items()}
    return {"kind": found.kind, "currency": found.currency, **texts}


def visible_invoice(tx: Session, caller: Caller, invoice_id: UUID) -> Invoice:
    invoice = tx.get(Invoice, invoice_id)
    if invoice is None:
        raise NotFound("there is no such invoice")
    require_self_or_operator(caller, invoice.participant_id)
    return invoice


def views_of(tx: Session, invoices: Sequence[Invoice]) -> list[InvoiceView]:
    members = {one.participant_id for one in invoices}
    names = participants.names_of(tx, members)
    accounts = accounts_of(tx, members)
    views = []
    for one in invoices:
        account = accounts[one.participant_id, one.currency]
        note_id = next((other.id for other in account.invoices if other.cancels_id == one.id), None)
        open_minor = account.open_minor[one.id]
        columns = (
            "id",
            "number",
            "run_id",
            "participant_id",
            "first_day",
            "last_day",
            "issued_on",
            "due_on",
            "cancels_id",
        )
        views.append(
            InvoiceView(
                **{name: getattr(one, name) for name in columns},
                **amounts_of(one),
                participant=names[one.participant_id],
                open=format_minor(open_minor, one.minor_digits),
                state=_state(one, note_id is not None, open_minor),
                cancelled_by_id=note_id,
            )
        )
    return views


def _state(invoice: Invoice, is_cancelled: bool, open_minor: int) -> InvoiceState:
    if is_cancelled:
        return "cancelled"
    if invoice.cancels_id:
        return "cancels"
    return "open" if open_minor else "paid"


def get(tx: Session, caller: Caller, invoice_id: UUID) -> InvoiceDetail:
    invoice = visible_invoice(tx, caller, invoice_id)
    document = Document.model_validate_json(invoice.document)
    lines = [
        InvoiceLine(
            title=line.title,
            detail=line.detail,
            amount=format_minor(line.amount_minor, invoice.minor_digits),
            vat_percent=float(line.tax.percent),
            corrects=line.corrects,
        )
        for line in document.lines
    ]
    return InvoiceDetail(**dict(views_of(tx, [invoice])[0]), lines=lines, reason=document.reason)


def list_invoices(
    tx: Session,
    caller: Caller,
    paging: Paging,
    participant_id: UUID | None = None,
    run_id: UUID | None = None,
    number: str | None = None,
) -> Page[InvoiceView]:
    """The latest first."""
    filters = [
        (Invoice.participant_id, None if caller.is_operator else caller.id),
        (Invoice.participant_id, participant_id),
        (Invoice.run_id, run_id),
        (Invoice.number, number and printable(number.strip().upper())),
    ]
    query = select(Invoice).where(*(column == wanted for column, wanted in filters if wanted))
    found: Page[Any] = paged(tx, query, [Invoice.sequence], paging, lambda invoice: invoice, descending=True)
    return Page(items=views_of(tx, found.items), next_cursor=found.next_cursor)
