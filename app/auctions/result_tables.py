from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table


class PublishedResult(Table):
    """A result without its participants. The dashboard reads only the short summary."""

    __tablename__ = "results"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    case_revision: Mapped[int]
    document: Mapped[str] = mapped_column(deferred=True)
    summary: Mapped[str]
    clearing_seconds: Mapped[float]
    published_at: Mapped[datetime]


class PublishedEntry(Table):
    """One participant's part of a result, so that reading it loads nobody else's."""

    __tablename__ = "result_entries"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("results.auction_id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    position: Mapped[int]
    document: Mapped[str]
    payment_minor: Mapped[int]
