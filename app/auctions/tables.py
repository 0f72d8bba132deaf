"""Auctions, their frozen cases and their published results."""

from datetime import UTC, date, datetime, timedelta
from typing import Literal
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, ForeignKey, ForeignKeyConstraint, Index, Text, exists
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.core.columns import Leased, Table
from app.markets.tables import Market
from solvers.horizon import Horizon

State = Literal["open", "closed", "clearing", "published", "failed", "cancelled"]


class Auction(Leased, Table):
    __tablename__ = "auctions"
    __table_args__ = (Index(None, "market_id", "delivery_date"), Index(None, "state", "gate_closes_at"))

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    delivery_date: Mapped[date]
    starts_at: Mapped[datetime] = mapped_column(index=True)
    slots: Mapped[int]
    config: Mapped[str] = mapped_column(deferred=True)
    config_sha256: Mapped[str]
    # The config without the feeds' values, where that differs.
    unfed_config: Mapped[str | None] = mapped_column(deferred=True)
    # The series that the auction's own config has set, which feeds leave alone.
    own_fields: Mapped[str | None] = mapped_column(deferred=True)
    feed_gaps: Mapped[str | None]
    gate_closes_at: Mapped[datetime]
    state: Mapped[State] = mapped_column(Text)
    created_at: Mapped[datetime]
    closed_at: Mapped[datetime | None]
    case_revision: Mapped[int] = mapped_column(default=0)

    market: Mapped[Market] = relationship(lazy="joined", innerjoin=True)

    @property
    def ends_at(self) -> datetime:
        return self.starts_at.astimezone(UTC) + self.slots * timedelta(minutes=self.market.slot_minutes)

    @property
    def horizon(self) -> Horizon:
        horizon = Horizon(start=self.starts_at, slot_minutes=self.market.slot_minutes, slots=self.slots)
        return horizon.in_zone(self.market.timezone)


class FrozenCase(Table):
    """What was put to the solver. Each repair of a failed auction adds a revision."""

    __tablename__ = "cases"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]
    sha256: Mapped[str]
    frozen_at: Mapped[datetime]


class Exclusion(Table):
    __tablename__ = "exclusions"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    reason: Mapped[str]
    excluded_at: Mapped[datetime]


class PublishedResult(Table):
    """A result without its participants. The dashboard reads only the short summary."""

    __tablename__ = "results"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    case_revision: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str] = mapped_column(deferred=True)
    summary: Mapped[str]
    clearing_seconds: Mapped[float]
    published_at: Mapped[datetime]


class PublishedEntry(Table):
    """One participant's part of a result, so that reading it loads nobody else's."""

    __tablename__ = "result_entries"
    __table_args__ = (
        ForeignKeyConstraint(["auction_id", "case_revision"], ["results.auction_id", "results.case_revision"]),
    )

    auction_id: Mapped[UUID] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    case_revision: Mapped[int] = mapped_column(primary_key=True)
    position: Mapped[int]
    document: Mapped[str]
    payment_minor: Mapped[int]


class Reversal(Table):
    """Says that a result no longer counts. The result itself stays."""

    __tablename__ = "reversals"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    case_revision: Mapped[int] = mapped_column(primary_key=True)
    reason: Mapped[str]
    reversed_at: Mapped[datetime]


def in_force(table: type[PublishedResult | PublishedEntry]) -> ColumnElement[bool]:
    """Keeps the rows of results that are not reversed. An auction has at most one such result."""
    same = (Reversal.auction_id == table.auction_id) & (Reversal.case_revision == table.case_revision)
    return ~exists().where(same).correlate_except(Reversal)


class ReplacedTerms(Table):
    """A config that an auction had until it was changed, so that a bidder can be shown what is different."""

    __tablename__ = "replaced_terms"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    sha256: Mapped[str] = mapped_column(primary_key=True)
    config: Mapped[str]
