from datetime import datetime
from uuid import UUID

from sqlalchemy import ColumnElement, ForeignKey, Index, UniqueConstraint, exists
from sqlalchemy.orm import Mapped, aliased, mapped_column

from app.core.columns import Table


class BidVersion(Table):
    """A version without a document is a withdrawal."""

    __tablename__ = "bid_versions"
    __table_args__ = (UniqueConstraint("auction_id", "participant_id", "version"), Index(None, "participant_id", "id"))

    id: Mapped[int] = mapped_column(primary_key=True)
    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"))
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"))
    version: Mapped[int]
    document: Mapped[str | None] = mapped_column(deferred=True)
    sha256: Mapped[str | None]
    received_at: Mapped[datetime]
    # Set where a standing bid made this version, and not the bidder's own hand.
    standing_version: Mapped[int | None]
    peak_kw: Mapped[float | None]
    price: Mapped[float | None]


def is_latest() -> ColumnElement[bool]:
    later = aliased(BidVersion)
    return ~exists().where(
        later.auction_id == BidVersion.auction_id,
        later.participant_id == BidVersion.participant_id,
        later.version > BidVersion.version,
    ).correlate_except(later)
