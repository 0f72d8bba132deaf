"""Bid versions, standing bids, and the messages of a distributed clearing."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ColumnElement, ForeignKey, Index, UniqueConstraint, exists, select
from sqlalchemy.orm import Mapped, Session, aliased, mapped_column

from app.core.columns import Table


class BidVersion(Table):
    """One version of a bid. A version without a document is a withdrawal."""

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


class StandingVersion(Table):
    """One version of a standing bid. A version without a document is a withdrawal."""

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


class Agent(Table):
    __tablename__ = "agents"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    awaited: Mapped[bool]
    misses: Mapped[int]


class Round(Table):
    __tablename__ = "rounds"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    closed_at: Mapped[datetime | None]


class RoundMessage(Table):
    """One agent's question and answer in a round.

    The question is dropped when its round closes. The answer stays until the auction is published.
    """

    __tablename__ = "round_messages"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    question: Mapped[str | None]
    answer: Mapped[str | None]
