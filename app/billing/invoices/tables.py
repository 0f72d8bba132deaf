"""The issuer, charges, invoices and payments. Only a run that came to nothing is ever deleted."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ColumnElement, ForeignKey, SQLColumnExpression, Text, exists
from sqlalchemy.orm import Mapped, aliased, mapped_column

from app.core.columns import Table

InvoiceKind = Literal["invoice", "self_billed", "credit_note"]


class IssuerVersion(Table):
    __tablename__ = "issuers"

    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    document: Mapped[str]
    set_at: Mapped[datetime]


class ChargesVersion(Table):
    """A market's charges from `first_day` on. Of the versions that have begun, the highest holds."""

    __tablename__ = "charge_terms"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    first_day: Mapped[date | None]
    document: Mapped[str]
    set_at: Mapped[datetime]


class ChargeEntry(Table):
    """What one member's entry for a charge stands for. It is the step from what the month was charged before."""

    __tablename__ = "charge_entries"

    posting_id: Mapped[UUID] = mapped_column(ForeignKey("postings.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), index=True)
    month: Mapped[date]
    name: Mapped[str]
    unit: Mapped[str]
    quantity: Mapped[float]
    price: Mapped[float | None]
    """Null where the month had several."""
    vat_percent: Mapped[float | None]
    against: Mapped[str]
    amount_minor: Mapped[int]


class InvoiceRun(Table):
    """Its days count as closed: whatever is posted for them later goes on the next invoice."""

    __tablename__ = "invoice_runs"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    first_day: Mapped[date]
    last_day: Mapped[date]
    made_at: Mapped[datetime]


class Invoice(Table):
    __tablename__ = "invoices"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    sequence: Mapped[int] = mapped_column(unique=True)
    number: Mapped[str]
    kind: Mapped[InvoiceKind] = mapped_column(Text)
    run_id: Mapped[UUID | None] = mapped_column(ForeignKey("invoice_runs.id"), index=True)
    cancels_id: Mapped[UUID | None] = mapped_column(ForeignKey("invoices.id"), unique=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    """The first of its markets. Its VAT and payments are posted there."""
    currency: Mapped[str]
    minor_digits: Mapped[int]
    first_day: Mapped[date]
    last_day: Mapped[date]
    issued_on: Mapped[date]
    due_on: Mapped[date]
    net_minor: Mapped[int]
    vat_minor: Mapped[int]
    document: Mapped[str] = mapped_column(deferred=True)

    @property
    def total_minor(self) -> int:
        return self.net_minor + self.vat_minor


def is_cancelled(invoice_id: SQLColumnExpression[UUID]) -> ColumnElement[bool]:
    credit_note = aliased(Invoice)
    return exists().where(credit_note.cancels_id == invoice_id)


class InvoicedEntry(Table):
    """An entry takes its next turn only after its invoice is cancelled, so the key keeps it from being billed twice."""

    __tablename__ = "invoiced_entries"

    entry_id: Mapped[int] = mapped_column(ForeignKey("ledger_entries.id"), primary_key=True)
    turn: Mapped[int] = mapped_column(primary_key=True)
    invoice_id: Mapped[UUID] = mapped_column(ForeignKey("invoices.id"), index=True)


class InvoiceFile(Table):
    __tablename__ = "invoice_files"

    invoice_id: Mapped[UUID] = mapped_column(ForeignKey("invoices.id"), primary_key=True)
    pdf: Mapped[bytes]


class Payment(Table):
    __tablename__ = "payments"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    invoice_id: Mapped[UUID | None] = mapped_column(ForeignKey("invoices.id"))
    reverses_id: Mapped[UUID | None] = mapped_column(ForeignKey("payments.id"), unique=True)
    bank_line_id: Mapped[UUID | None] = mapped_column(index=True)
    currency: Mapped[str]
    minor_digits: Mapped[int]
    amount_minor: Mapped[int]
    """Positive where the member paid."""
    day: Mapped[date]
    note: Mapped[str]
    recorded_at: Mapped[datetime]
