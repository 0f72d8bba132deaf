"""The ledger as one CSV file, for an accountant."""

from datetime import date
from decimal import Decimal

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.billing.invoices import issuing, payments
from app.billing.invoices.tables import ChargeEntry, Invoice, InvoicedEntry, Payment, is_cancelled
from app.billing.tables import Correction, LedgerEntry, Posting
from app.core.downloads import CSV, Cell, Download, to_csv
from app.markets.tables import Market
from app.metering.access import check_days
from solvers.money import format_minor

COLUMNS = (
    "entry_id",
    "posting_id",
    "day",
    "posted_at",
    "market",
    "kind",
    "account",
    "debit",
    "credit",
    "currency",
    "invoice",
    "note",
)


def download(tx: Session, caller: Caller, first_day: date, last_day: date) -> Download:
    """By delivery day, and for a payment the day that it was made. A member gets its own entries."""
    check_days(first_day, last_day)
    invoice = (
        select(Invoice.number)
        .join(InvoicedEntry, InvoicedEntry.invoice_id == Invoice.id)
        .where(InvoicedEntry.entry_id == LedgerEntry.id, ~is_cancelled(Invoice.id))
    )
    charge = select(ChargeEntry.name).where(ChargeEntry.posting_id == Posting.id).limit(1)
    what = (Posting.id, Posting.delivery_date, Posting.posted_at, Market.name, Posting.kind, LedgerEntry.account)
    money = (LedgerEntry.amount_minor, Market.minor_digits, Market.currency)
    about = (Posting.reference, invoice.scalar_subquery(), Correction.reason, charge.scalar_subquery())
    query = (
        select(LedgerEntry.id, *what, *money, *about)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .join(Market, Market.id == Posting.market_id)
        .outerjoin(Correction, Correction.id == Posting.correction_id)
        .where(Posting.delivery_date.between(first_day, last_day))
        .where(*([] if caller.is_operator else [LedgerEntry.participant_id == caller.id]))
        .order_by(LedgerEntry.id)
    )
    known = _by_reference(tx, first_day, last_day)
    rows: list[list[Cell]] = []
    for row in tx.execute(query):
        entry_id, posting_id = row[:2]
        minor, digits, currency, reference, number, reason, name = row[7:]
        amount = Decimal(format_minor(abs(minor), digits))
        sides = [amount, None] if minor >= 0 else [None, amount]
        rows.append(
            [entry_id, str(posting_id), *row[2:7], *sides, currency, *known.get(reference, (number, reason or name))]
        )
    return Download(f"ledger-{first_day}-{last_day}.csv", CSV, to_csv(COLUMNS, rows))


def _by_reference(tx: Session, first_day: date, last_day: date) -> dict[str, tuple[str | None, str | None]]:
    """The invoice and the note of each posting of VAT or of a payment."""
    taxed = tx.scalars(select(Invoice.number).where(Invoice.last_day.between(first_day, last_day)))
    known: dict[str, tuple[str | None, str | None]] = {
        issuing.vat_reference(number): (number, None) for number in taxed
    }
    paid = select(Payment.id, Invoice.number, Payment.note).outerjoin(Invoice, Invoice.id == Payment.invoice_id)
    for payment_id, number, note in tx.execute(paid.where(Payment.day.between(first_day, last_day))):
        known[payments.reference(payment_id)] = (number, note)
    return known
