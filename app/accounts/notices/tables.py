"""The outbox: notices, their deliveries, and where those go."""

from datetime import datetime
from typing import Literal
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from app.core.errands import Errand

Kind = Literal[
    "auction.failed",
    "feed.missing",
    "feed.failed",
    "feed.doubted",
    "process.silent",
    "mail.failed",
    "invitation",
    "password.reset",
    "bid.left_out",
    "terms.changed",
    "auction.cancelled",
    "correction.posted",
    "invoice.issued",
    "result.published",
    "test",
]
Channel = Literal["email", "webhook"]
DeliveryState = Literal["pending", "sent", "failed", "skipped"]


class Notice(Table):
    __tablename__ = "notices"
    __table_args__ = (UniqueConstraint("participant_id", "once"), Index(None, "participant_id", "id"))

    id: Mapped[int] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"))
    kind: Mapped[Kind] = mapped_column(Text)
    once: Mapped[str | None]
    """Names an event that is seen many times, and is told once."""
    subject: Mapped[str]
    text: Mapped[str]
    path: Mapped[str]
    details: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(index=True)
    read_at: Mapped[datetime | None]


class Webhook(Table):
    __tablename__ = "webhooks"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    address: Mapped[str]
    secret: Mapped[str]
    key_id: Mapped[UUID | None]
    """The API key with which it was added."""
    created_at: Mapped[datetime]


class Delivery(Errand, Table):
    """One notice on its way to one receiver."""

    __tablename__ = "notice_deliveries"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    notice_id: Mapped[int] = mapped_column(ForeignKey("notices.id", ondelete="CASCADE"), index=True)
    channel: Mapped[Channel] = mapped_column(Text)
    webhook_id: Mapped[UUID | None] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"), index=True)
    state: Mapped[DeliveryState] = mapped_column(Text)
    failures: Mapped[int]
    """Since it was last started."""
    tries: Mapped[str]
    """The time and the outcome of each, as JSON."""


class Wishes(Table):
    __tablename__ = "notice_wishes"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    by_email: Mapped[bool]
    results: Mapped[bool]
