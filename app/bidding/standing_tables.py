from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core.columns import Table


class StandingVersion(Table):
    """A version without a document is a withdrawal."""

    __tablename__ = "standing_versions"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str | None] = mapped_column(deferred=True)
    sha256: Mapped[str | None]
    received_at: Mapped[datetime]


class StandingEntry(Table):
    """The last attempt to enter a standing bid into an auction. It is made again when its `basis` changes."""

    __tablename__ = "standing_entries"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True, index=True)
    basis: Mapped[str]
    problem: Mapped[str | None]


class StandingPass(Table):
    """Every standing bid has been tried against this config, so sweeps can pass the auction by."""

    __tablename__ = "standing_passes"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    config_sha256: Mapped[str]


def has_standing_bid(tx: Session, market_id: UUID, bidder_id: UUID) -> bool:
    own = select(StandingVersion.sha256).filter_by(market_id=market_id, participant_id=bidder_id)
    return tx.scalar(own.order_by(StandingVersion.version.desc()).limit(1)) is not None
