"""The ledger, the terms of settlement, and what was settled."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.fields import Carrier

CorrectionKind = Literal["reversal", "resettlement", "adjustment"]


class Posting(Table):
    """Seals a set of entries. It is inserted after them: a trigger then proves that they sum to zero."""

    __tablename__ = "postings"
    __table_args__ = (
        UniqueConstraint("auction_id", "reference"),
        UniqueConstraint("day_id", "reference"),
        Index(None, "market_id", "delivery_date"),
    )

    id: Mapped[UUID] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    delivery_date: Mapped[date]
    auction_id: Mapped[UUID | None] = mapped_column(ForeignKey("auctions.id"))
    day_id: Mapped[UUID | None]
    """Set where it settles a whole day. Its auction is then the day's first, if the day has one."""
    kind: Mapped[str]
    reference: Mapped[str]
    posted_at: Mapped[datetime]
    correction_id: Mapped[UUID | None] = mapped_column(index=True)


class Correction(Table):
    """An operator's putting a mistake right. Its postings name it, and its id follows from what was asked."""

    __tablename__ = "corrections"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), index=True)
    auction_id: Mapped[UUID | None] = mapped_column(ForeignKey("auctions.id"))
    kind: Mapped[CorrectionKind] = mapped_column(Text)
    reason: Mapped[str]
    first_day: Mapped[date]
    last_day: Mapped[date]
    request: Mapped[str]
    made_at: Mapped[datetime]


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
    # Set where the prices are for days that were settled again, and for no others.
    first_day: Mapped[date | None]
    last_day: Mapped[date | None]


class Settlement(Table):
    """What a member's imbalance in one auction and carrier came to. Each revision posted its step from the last."""

    __tablename__ = "settlements"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text, primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    prices_version: Mapped[int]
    """0 where all was taken back, since the auction was reversed."""
    total_minor: Mapped[int]
    settled_at: Mapped[datetime]


class TermsVersion(Table):
    """How a market is settled from `first_day` on. Of the versions that have begun, the highest holds."""

    __tablename__ = "settlement_terms"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    first_day: Mapped[date | None]
    last_day: Mapped[date | None]
    """Set where the terms are for days that were settled again."""
    document: Mapped[str]
    set_at: Mapped[datetime]


class SettledDay(Table):
    """One revision of a day that is settled as a whole. Each posted its step from the one before."""

    __tablename__ = "settled_days"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    terms_version: Mapped[int]
    is_billed: Mapped[bool]
    """False while it waits, as for a tariff."""
    external_minor: Mapped[int]
    summary: Mapped[str]
    prices: Mapped[str] = mapped_column(deferred=True)
    settled_at: Mapped[datetime]


class MemberDay(Table):
    """A member's part of a settled day. A revision has rows only for the members whose part changed."""

    __tablename__ = "member_days"
    __table_args__ = (Index(None, "participant_id", "day"),)

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    posted_minor: Mapped[int]
    """Beyond what the day's auctions billed."""
    paid_minor: Mapped[int]
    cost_minor: Mapped[int]
    alone_minor: Mapped[int | None]
    energy: Mapped[str]
    """By carrier. Empty for someone who no longer has a part in the day."""


class UnsettledEnergy(Table):
    """Metered energy that is not settled, as of the day's last settlement. It is an index, and no record."""

    __tablename__ = "unsettled_energy"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text, primary_key=True)
    reason: Mapped[str] = mapped_column(primary_key=True)
    taken_kwh: Mapped[float]
    given_kwh: Mapped[float]
