"""Tells bidders what has become of their bids."""

from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.accounts.notices import outbox
from app.auctions.tables import Auction
from app.auctions.telling import about, clock_time
from app.bidding.tables import BidVersion, is_by_hand, is_latest
from app.core.database import now


def left_out(tx: Session, auction: Auction, bidder_id: UUID, why: str) -> None:
    """Once for each auction, however often the platform tries to enter the bid."""
    message = about(auction, "bid.left_out", "your bid is left out", why + _time_left(tx, auction), once="left out")
    outbox.tell(tx, [bidder_id], message)


def changed_terms(tx: Session, auction: Auction, changes: list[str]) -> None:
    """For those who bid by hand, and everyone once the gate has closed. Other bids follow the terms by themselves."""
    text = f"The auction's terms have changed since your bid, which still stands.{_time_left(tx, auction)}"
    message = about(auction, "terms.changed", "the terms have changed", "\n- ".join([text, *changes]))
    outbox.tell(tx, _bidders(tx, auction, *[is_by_hand()] * (auction.state == "open")), message)


def cancelled(tx: Session, auction: Auction) -> None:
    why = f" The reason: {auction.reason}" if auction.reason else ""
    text = f"The operator has cancelled the auction, so your bid is awarded and billed nothing.{why}"
    outbox.tell(tx, _bidders(tx, auction), about(auction, "auction.cancelled", "the auction is cancelled", text))


def _bidders(tx: Session, auction: Auction, *conditions: ColumnElement[bool]) -> list[UUID]:
    own = select(BidVersion.participant_id).filter_by(auction_id=auction.id)
    return list(tx.scalars(own.where(is_latest(), BidVersion.sha256.is_not(None), *conditions)))


def _time_left(tx: Session, auction: Auction) -> str:
    is_open = auction.state == "open" and auction.closed_at is None and now(tx) < auction.gate_closes_at
    return f" You can send another until {clock_time(auction, auction.gate_closes_at)}." if is_open else ""
