"""Bid versions, standing bids, sites, and the messages of a distributed clearing."""

from datetime import date, datetime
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
    # Set where the platform made this version from a site, with the sentences that say how as JSON.
    site_version: Mapped[int | None]
    made_from: Mapped[str | None]
    manager: Mapped[str | None]
    """The name of the manager who sent it in the bidder's place."""
    terms_sha256: Mapped[str | None]
    """Of the auction's config when this version was stored."""
    stored_bytes: Mapped[int | None]
    """Of all that the bidder has sent to this auction by hand, up to this version."""


def is_by_hand() -> ColumnElement[bool]:
    return BidVersion.standing_version.is_(None) & BidVersion.site_version.is_(None)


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
    terms_sha256: Mapped[str | None]
    """Of the market's config at that time."""
    stored_bytes: Mapped[int | None]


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


class SiteVersion(Table):
    __tablename__ = "sites"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]
    bid_automatically: Mapped[bool]
    mandate: Mapped[str | None]
    set_by_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"))
    set_at: Mapped[datetime]


class BatteryLevel(Table):
    """What a member expects its battery to hold when a delivery day begins."""

    __tablename__ = "battery_levels"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True)
    kwh: Mapped[float]
    reported_at: Mapped[datetime]


class SiteEntry(Table):
    """The last attempt to bid for a site in an auction. It is made again when its `basis` changes."""

    __tablename__ = "site_entries"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True, index=True)
    basis: Mapped[str]
    problem: Mapped[str | None]


class SitePass(Table):
    """Every site has been tried since the market last changed, so sweeps can pass the auction by."""

    __tablename__ = "site_passes"

    auction_id: Mapped[UUID] = mapped_column(ForeignKey("auctions.id"), primary_key=True)
    basis: Mapped[str]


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
