"""The ledger, imbalance prices and settlements."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.fields import Carrier


class Posting(Table):
    """Seals a set of entries. It is inserted after them: a trigger then proves that they sum to zero."""

    __tablename__ = "postings"
    __table_args__ = (UniqueConstraint("auction_id", "reference"),)

    id: Mapped[UUID] = mapped_column(primary_key=True)
    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"))
    kind: Mapped[str]
    reference: Mapped[str]
    posted_at: Mapped[datetime]


class LedgerEntry(Table):
    __tablename__ = "ledger_entries"
    __table_args__ = (Index(None, "participant_id", "id"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    posting_id: Mapped[UUID] = mapped_column(
        ForeignKey("postings.id", deferrable=True, initially="DEFERRED"), index=True
    )
    account: Mapped[str]
    participant_id: Mapped[UUID | None] = mapped_column(ForeignKey("participants.id"))
    amount_minor: Mapped[int]


class PriceVersion(Table):
    __tablename__ = "imbalance_prices"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]
    set_at: Mapped[datetime]


class Settlement(Table):
    """What a member's imbalance in one auction and carrier came to. Each revision posted its step from the last."""

    __tablename__ = "settlements"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text, primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    prices_version: Mapped[int]
    total_minor: Mapped[int]
    settled_at: Mapped[datetime]
