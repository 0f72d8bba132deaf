"""The ledger entries that no invoice holds."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, Select, exists, func, select
from sqlalchemy.orm import Session

from app.billing import ledger
from app.billing.invoices.closed_days import Period, is_invoiced_in
from app.billing.invoices.tables import ChargeEntry, InvoicedEntry, is_cancelled
from app.billing.tables import Correction, LedgerEntry, Posting


@dataclass(frozen=True)
class Item:
    participant_id: UUID
    market_id: UUID
    day: date
    kind: str
    amount_minor: int
    reason: str | None = None
    charge: ChargeEntry | None = None
    entry_id: int | None = None
    """None for a charge in a preview, which is not posted yet."""
    turn: int = 1


def open_entries(*columns: Any) -> Select[*tuple[Any, ...]]:
    """A query of the members' entries that are on no invoice, or only on cancelled ones."""
    is_held = exists().where(InvoicedEntry.entry_id == LedgerEntry.id, ~is_cancelled(InvoicedEntry.invoice_id))
    return (
        select(*columns)
        .select_from(LedgerEntry)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .where(LedgerEntry.participant_id.is_not(None), LedgerEntry.amount_minor != 0, ~is_held)
        .where(Posting.kind.not_in((ledger.VAT, ledger.PAYMENT)))
    )


def open_items(tx: Session, period: Period, members: Collection[UUID] | None = None) -> list[Item]:
    whose: list[ColumnElement[bool]] = [] if members is None else [LedgerEntry.participant_id.in_(members)]
    turns = select(func.count()).where(InvoicedEntry.entry_id == LedgerEntry.id).scalar_subquery()
    same_entry = (ChargeEntry.posting_id == Posting.id) & (ChargeEntry.participant_id == LedgerEntry.participant_id)
    what = (Posting.market_id, Posting.delivery_date, Posting.kind, LedgerEntry.amount_minor, Correction.reason)
    query = (
        open_entries(LedgerEntry.participant_id, *what, ChargeEntry, LedgerEntry.id, turns + 1)
        .outerjoin(Correction, Correction.id == Posting.correction_id)
        .outerjoin(ChargeEntry, same_entry)
        .where(is_invoiced_in(period), *whose)
        .order_by(LedgerEntry.id)
    )
    return [Item(*row) for row in tx.execute(query)]
