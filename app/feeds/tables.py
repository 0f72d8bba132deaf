"""Feeds, their values, their bindings and their sources."""

from datetime import datetime
from typing import Literal
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.core.columns import Table
from app.core.errands import Errand
from app.series.options import Quantity

WhenMissing = Literal["fail", "use_config"]


class Feed(Table):
    __tablename__ = "feeds"
    __table_args__ = (UniqueConstraint("market_id", "name"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    name: Mapped[str]
    quantity: Mapped[Quantity] = mapped_column(Text)
    uploaded_at: Mapped[datetime]


class FeedValue(Table):
    __tablename__ = "feed_values"

    feed_id: Mapped[UUID] = mapped_column(ForeignKey("feeds.id"), primary_key=True)
    starts_at: Mapped[datetime] = mapped_column(primary_key=True)
    value: Mapped[float]


class Binding(Table):
    __tablename__ = "feed_bindings"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    field: Mapped[str] = mapped_column(primary_key=True)
    feed_id: Mapped[UUID] = mapped_column(ForeignKey("feeds.id"))
    scale: Mapped[float]
    offset: Mapped[float]
    when_missing: Mapped[WhenMissing] = mapped_column(Text)

    feed: Mapped[Feed] = relationship(lazy="joined", innerjoin=True)


class FeedSource(Errand, Table):
    """Where a feed fetches itself, and how that is going."""

    __tablename__ = "feed_sources"

    feed_id: Mapped[UUID] = mapped_column(ForeignKey("feeds.id", ondelete="CASCADE"), primary_key=True)
    document: Mapped[str]
    token: Mapped[str | None]
    not_before: Mapped[datetime | None]
    """Until when the service has asked to be left alone."""
    tried_at: Mapped[datetime | None]
    fetched_at: Mapped[datetime | None]
    failing_since: Mapped[datetime | None]
    failures: Mapped[int] = mapped_column(default=0)
    """These two start again with each day's fetch."""
    problem: Mapped[str | None]

    feed: Mapped[Feed] = relationship()
