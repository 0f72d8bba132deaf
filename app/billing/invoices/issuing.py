"""Numbers and stores a document, with its VAT in the ledger. Callers hold the lock on invoicing."""

from collections.abc import Sequence
from uuid import UUID, uuid4

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.notices import outbox
from app.accounts.notices.outbox import Message
from app.accounts.tables import Participant
from app.billing import ledger
from app.billing.invoices import issuer as issuers
from app.billing.invoices import views
from app.billing.invoices.accounts import accounts_of
from app.billing.invoices.closed_days import Period
from app.billing.invoices.document import TITLES, Document
from app.billing.invoices.drafting import Draft
from app.billing.invoices.issuer import Issuer, lock_invoicing
from app.billing.invoices.items import open_items
from app.billing.invoices.tables import Invoice, InvoicedEntry
from app.billing.invoices.views import InvoiceView
from app.core.bulk import insert_rows
from app.core.database import now
from app.core.errors import Conflict
from app.markets.tables import Market
from app.metering.days import day_of
from solvers.fields import Model, Sentence
from solvers.money import format_minor

SHARED_COLUMNS = (
    *("number", "kind", "currency", "minor_digits", "net_minor", "vat_minor"),
    *("first_day", "last_day", "issued_on", "due_on"),
)
"""Of a document and its row."""


class Cancellation(Model):
    reason: Sentence
    """The credit note says this."""


def issue(tx: Session, issuer: Issuer, run_id: UUID, period: Period, drafts: Sequence[Draft]) -> list[Invoice]:
    """Passes over a draft that another run has taken any entry of since it was made."""
    members = {draft.participant_id for draft in drafts}
    still_open = {(item.entry_id, item.turn) for item in open_items(tx, period, members)}
    accounts = accounts_of(tx, members)
    issued = []
    for draft in drafts:
        if draft.document and all((item.entry_id, item.turn) in still_open for item in draft.items):
            spare_minor = accounts[draft.participant_id, draft.document.currency].spare_minor
            total_minor = draft.document.total_minor
            paid_minor = min(spare_minor, total_minor, key=abs) if spare_minor * total_minor > 0 else 0
            invoice = Invoice(run_id=run_id, participant_id=draft.participant_id, market_id=draft.markets[0].id)
            _store(tx, issuer, invoice, draft.name, draft.document.model_copy(update={"paid_minor": paid_minor}))
            turns = [{"entry_id": item.entry_id, "turn": item.turn, "invoice_id": invoice.id} for item in draft.items]
            insert_rows(tx, InvoicedEntry, turns)
            issued.append(invoice)
    return issued


def cancel(tx: Session, caller: Caller, invoice_id: UUID, wanted: Cancellation) -> InvoiceView:
    """Issues the credit note, or answers with the one that there is. The entries then wait for the next run."""
    require_operator(caller)
    lock_invoicing(tx)
    invoice = views.visible_invoice(tx, caller, invoice_id)
    if invoice.cancels_id:
        raise Conflict(f"{invoice.number} cancels another document; to invoice its entries again, start a run")
    note = tx.scalar(select(Invoice).filter_by(cancels_id=invoice.id))
    if note is None:
        document = Document.model_validate_json(invoice.document)
        today = day_of(tx.get_one(Market, invoice.market_id), now(tx))
        changes = {
            "kind": "credit_note",
            "lines": [
                line.model_copy(
                    update={"amount_minor": -line.amount_minor, "quantity": line.quantity and -line.quantity}
                )
                for line in document.lines
            ],
            "issued_on": today,
            "due_on": today,
            "cancels": invoice.number,
            "reason": wanted.reason,
            "figures": None,
            "paid_minor": 0,
            "creditor_id": None,
            "debit_mandate": None,
        }
        name = tx.get_one(Participant, invoice.participant_id).name
        note = Invoice(cancels_id=invoice.id, participant_id=invoice.participant_id, market_id=invoice.market_id)
        _store(tx, issuers.required(tx), note, name, document.model_copy(update=changes))
        details = {"number": invoice.number, "credit_note": note.number, "reason": wanted.reason}
        audit.record(tx, caller, "invoice.cancelled", invoice.participant_id, participant=name, **details)
    return views.views_of(tx, [note])[0]


def _store(tx: Session, issuer: Issuer, invoice: Invoice, name: str, document: Document) -> None:
    invoice.id = uuid4()
    invoice.sequence = (tx.scalar(select(func.max(Invoice.sequence))) or 0) + 1
    number = f"{issuer.number_prefix}-{document.issued_on.year}-{invoice.sequence:05}"
    document = document.model_copy(update={"number": number})
    for column in SHARED_COLUMNS:
        setattr(invoice, column, getattr(document, column))
    invoice.document = document.model_dump_json()
    tx.add(invoice)
    tx.flush()
    if invoice.vat_minor:
        lines = vat_lines(invoice, name)
        ledger.post_day(tx, invoice.market_id, invoice.last_day, None, ledger.VAT, vat_reference(invoice.number), lines)
    outbox.tell(tx, [invoice.participant_id], _message(invoice.id, document))


def _message(invoice_id: UUID, document: Document) -> Message:
    due = f"{format_minor(abs(document.due_minor), document.minor_digits)} {document.currency}"
    if document.cancels:
        what = f"It cancels {document.cancels}: {document.reason}"
    elif document.due_minor <= 0:
        what = f"You get {due}." if document.due_minor else "There is nothing to pay."
    elif document.debit_mandate:
        what = f"{due} will be collected from your account, on or after {document.due_on}."
    else:
        what = f"Please pay {due} by {document.due_on}, and quote its number."
    title = f"{TITLES[document.kind]} {document.number}"
    text = f"{title} is for {document.first_day} to {document.last_day}. {what}"
    total = format_minor(document.total_minor, document.minor_digits)
    details = {"invoice_id": invoice_id, "number": document.number, "total": total, "currency": document.currency}
    return Message("invoice.issued", f"{title} from {document.issuer.name}", text, f"/invoices/{invoice_id}", details)


def vat_reference(number: str) -> str:
    return f"vat {number}"


def vat_lines(invoice: Invoice, name: str) -> list[ledger.Line]:
    own = ledger.participant_line(invoice.participant_id, name, invoice.vat_minor)
    return [own, ledger.Line(ledger.VAT, -invoice.vat_minor)]
