"""Invoices against their documents and entries, and what invoicing posted against its records."""

from collections import Counter, defaultdict
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.billing import ledger
from app.billing.invoices import charging, issuing, payments
from app.billing.invoices.document import Document
from app.billing.invoices.tables import ChargeEntry, Invoice, InvoicedEntry, Payment
from app.billing.tables import LedgerEntry, Posting
from app.markets.tables import Market
from app.verification.books import Booked, compare_postings, postings_where
from app.verification.report import Findings
from solvers.money import format_minor


def check_invoices(tx: Session) -> Findings:
    rows = tx.execute(select(Invoice, Invoice.document).order_by(Invoice.sequence)).all()
    invoices = {invoice.id: invoice for invoice, _ in rows}
    cancelled = {invoice.cancels_id for invoice in invoices.values()}
    held_minor = Counter[UUID]()
    standing = Counter[int]()
    links = select(InvoicedEntry.invoice_id, LedgerEntry.id, LedgerEntry.participant_id, LedgerEntry.amount_minor)
    for invoice_id, entry_id, member, minor in tx.execute(links.join(LedgerEntry)):
        held_minor[invoice_id] += minor
        standing[entry_id] += invoice_id not in cancelled
        if member != invoices[invoice_id].participant_id:
            yield f"{invoices[invoice_id].number} holds entry {entry_id}, which is another member's"
    yield from (f"entry {entry_id} is on {count} invoices" for entry_id, count in standing.items() if count > 1)
    last = 0
    for invoice, text in rows:
        if invoice.sequence != last + 1:
            yield f"the numbers before {invoice.number} have a gap"
        last = invoice.sequence
        document = Document.model_validate_json(text)
        for column in issuing.SHARED_COLUMNS:
            if getattr(invoice, column) != getattr(document, column):
                yield f"{invoice.number} is stored with another {column} than its document has"
        due_minor = -held_minor[invoice.cancels_id] if invoice.cancels_id else held_minor[invoice.id]
        if invoice.net_minor != due_minor:
            found, due = (format_minor(minor, invoice.minor_digits) for minor in (invoice.net_minor, due_minor))
            yield f"{invoice.number} is for {found} without VAT, and its entries come to {due}"


def check_postings(tx: Session, market: Market) -> Findings:
    invoices = tx.scalars(select(Invoice).filter_by(market_id=market.id).where(Invoice.vat_minor != 0)).all()
    paid = tx.scalars(select(Payment).filter_by(market_id=market.id)).all()
    charged: dict[str, list[ChargeEntry]] = defaultdict(list)
    for row, reference in tx.execute(
        select(ChargeEntry, Posting.reference).join(Posting).where(ChargeEntry.market_id == market.id)
    ):
        charged[reference].append(row)
    members = {one.participant_id for one in invoices} | {one.participant_id for one in paid}
    members |= {row.participant_id for rows in charged.values() for row in rows}
    names = participants.names_of(tx, members)
    due = {
        reference: Booked(charging.kind_of(rows[0]), charging.lines_of(rows, names))
        for reference, rows in charged.items()
    }
    for invoice in invoices:
        due[issuing.vat_reference(invoice.number)] = Booked(
            ledger.VAT, issuing.vat_lines(invoice, names[invoice.participant_id])
        )
    for payment in paid:
        due[payments.reference(payment.id)] = Booked(
            ledger.PAYMENT, payments.lines_of(payment, names[payment.participant_id])
        )
    posted = postings_where(tx, Posting.market_id == market.id, Posting.kind.in_(ledger.INVOICING_KINDS))
    yield from compare_postings(posted, due, market.minor_digits)
