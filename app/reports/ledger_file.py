"""The ledger as one CSV file, for an accountant."""

from datetime import date
from decimal import Decimal

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.billing.invoices import issuing, payments
from app.billing.invoices.tables import ChargeEntry, Invoice, InvoicedEntry, Payment, is_cancelled
from app.billing.statements import Basis, may_be_posted_in
from app.billing.tables import Correction, LedgerEntry, Posting
from app.core.downloads import CSV, Cell, Download, to_csv
from app.markets.tables import Market
from app.metering.access import check_days
from app.metering.days import day_of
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


def download(tx: Session, caller: Caller, first_day: date, last_day: date, by: Basis = "delivery") -> Download:
    """A member gets its own entries. A payment's delivery day is the day that it was made."""
    check_days(first_day, last_day)
    invoice = (
        select(Invoice.number)
        .join(InvoicedEntry, InvoicedEntry.invoice_id == Invoice.id)
        .where(InvoicedEntry.entry_id == LedgerEntry.id, ~is_cancelled(Invoice.id))
    )
    charge = select(ChargeEntry.name).where(ChargeEntry.posting_id == Posting.id).limit(1)
    is_delivered = Posting.delivery_date.between(first_day, last_day)
    query = (
        select(LedgerEntry.id, LedgerEntry.account, LedgerEntry.amount_minor, LedgerEntry.posting_id)
        .add_columns(Posting.market_id, Posting.delivery_date, Posting.posted_at, Posting.kind, Posting.reference)
        .add_columns(invoice.label("invoice"), func.coalesce(Correction.reason, charge.scalar_subquery()).label("note"))
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .outerjoin(Correction, Correction.id == Posting.correction_id)
        .where(may_be_posted_in(first_day, last_day) if by == "posting" else is_delivered)
        .where(*([] if caller.is_operator else [LedgerEntry.participant_id == caller.id]))
        .order_by(LedgerEntry.id)
    )
    entries = tx.execute(query).all()
    markets = {market.id: market for market in tx.scalars(select(Market))}
    days = [entry.delivery_date for entry in entries]
    known = _by_reference(tx, min(days), max(days)) if days else {}
    rows: list[list[Cell]] = []
    for entry in entries:
        market = markets[entry.market_id]
        if by == "posting" and not first_day <= day_of(market, entry.posted_at) <= last_day:
            continue
        amount = Decimal(format_minor(abs(entry.amount_minor), market.minor_digits))
        sides = [amount, None] if entry.amount_minor >= 0 else [None, amount]
        posting = [str(entry.posting_id), entry.delivery_date, entry.posted_at, market.name, entry.kind]
        about = known.get(entry.reference, (entry.invoice, entry.note))
        rows.append([entry.id, *posting, entry.account, *sides, market.currency, *about])
    name = "ledger-posted" if by == "posting" else "ledger"
    return Download(f"{name}-{first_day}-{last_day}.csv", CSV, to_csv(COLUMNS, rows))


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
