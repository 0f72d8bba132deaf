"""Enters standing bids into an auction as ordinary bid versions, so that they get receipts and are sealed alike."""

import json
import time
from collections.abc import Iterator
from typing import Any
from uuid import UUID

from sqlalchemy import Row, delete, exists, or_, select
from sqlalchemy.orm import Session, aliased

from app.accounts.tables import Participant
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import rivals, telling
from app.bidding.tables import BidVersion, StandingEntry, StandingPass, StandingVersion, is_by_hand, is_latest
from app.bidding.vetting import VettedBid, terms_of, vet
from app.core.database import now
from app.core.errors import Forbidden
from app.markets.tables import Member, is_member_on
from solvers.errors import InvalidInput, printable
from solvers.mechanism import Bidder
from solvers.registry import mechanism_named

# Entering holds the gate's lock, and vetting may need a solver, so a large market is entered over several sweeps.
SECONDS_PER_SWEEP = 0.5
TAKEN = " taken"
"""Ends the basis of an entry whose slots another auction has."""
DOES_NOT_FIT = "Your standing bid does not fit this auction. It is sealed, so only its page in the console says why."


def due_auctions(tx: Session) -> list[UUID]:
    due = select(Auction.id).outerjoin(StandingPass).where(Auction.state == "open", Auction.gate_closes_at > now(tx))
    stale = or_(StandingPass.auction_id.is_(None), StandingPass.config_sha256 != Auction.config_sha256)
    return list(tx.scalars(due.where(stale)))


def enter_some(tx: Session, auction_id: UUID) -> None:
    """Enters standing bids into an open auction, for as long as one sweep allows."""
    auction = locked_auction(tx, auction_id)
    deadline = time.monotonic() + SECONDS_PER_SWEEP
    if auction.state != "open":
        return
    for bidder, basis in _pending(tx, auction):
        _enter(tx, auction, bidder, basis)
        if time.monotonic() >= deadline:
            return
    tx.merge(StandingPass(auction_id=auction.id, config_sha256=auction.config_sha256))


def enter_all(tx: Session, auction: Auction, only: UUID | None = None) -> None:
    """Enters every standing bid that is due, or only one bidder's. The caller holds the gate's lock."""
    for bidder, basis in _pending(tx, auction, only):
        _enter(tx, auction, bidder, basis)


def enter_again(tx: Session, market_id: UUID) -> None:
    """Has the next sweep look at the market's open auctions again."""
    open_ids = select(Auction.id).filter_by(market_id=market_id, state="open")
    tx.execute(delete(StandingPass).where(StandingPass.auction_id.in_(open_ids)))


def _pending(tx: Session, auction: Auction, only: UUID | None = None) -> Iterator[tuple[Row[*tuple[Any, ...]], str]]:
    """The bidders whose standing bid must be entered again, each with what that entry rests on.

    What counts is the last version before the gate, even where the auction is opened late, after downtime.
    """
    standing = StandingVersion
    later = aliased(StandingVersion)
    who = StandingVersion.participant_id
    replaced = exists().where(
        (later.market_id == standing.market_id) & (later.participant_id == who) & (later.version > standing.version),
        later.received_at < auction.gate_closes_at,
    )
    query = (
        select(who, standing.version, standing.received_at, Participant.name, Participant.role)
        .add_columns(Participant.suspended_at, Member.joined_at, Member.max_kw, StandingEntry.basis)
        .add_columns(BidVersion.version.label("bid_version"), BidVersion.sha256, BidVersion.site_version)
        .select_from(standing)
        .join(Participant, Participant.id == who)
        .outerjoin(
            Member,
            (Member.market_id == standing.market_id)
            & (Member.participant_id == who)
            & is_member_on(auction.delivery_date),
        )
        .outerjoin(StandingEntry, (StandingEntry.auction_id == auction.id) & (StandingEntry.participant_id == who))
        .outerjoin(BidVersion, (BidVersion.auction_id == auction.id) & (BidVersion.participant_id == who) & is_latest())
        .where(standing.market_id == auction.market_id, standing.received_at < auction.gate_closes_at, ~replaced)
        # A bid or a withdrawal for the day overrides.
        .where(or_(BidVersion.id.is_(None), ~is_by_hand()), *([who == only] if only else []))
        .order_by(standing.received_at, Participant.name)
    )
    bidders = tx.execute(query).all()
    taken = rivals.taken(tx, auction) if bidders else ()
    for bidder in bidders:
        basis = f"{bidder.version} {_may_bid(bidder)} {bidder.max_kw} {auction.config_sha256}"
        basis += TAKEN * (bidder.participant_id in taken)
        if basis != bidder.basis:
            yield bidder, basis


def _may_bid(bidder: Row[*tuple[Any, ...]]) -> bool:
    return bidder.joined_at is not None and bidder.suspended_at is None


def _enter(tx: Session, auction: Auction, bidder: Row[*tuple[Any, ...]], basis: str) -> None:
    bid = None
    problem = None
    try:
        bid = _bid_for_auction(tx, auction, bidder, basis.endswith(TAKEN))
    except (InvalidInput, Forbidden) as error:
        problem = printable(str(error), 2_000)
        if _may_bid(bidder) and not basis.endswith(TAKEN):
            telling.left_out(tx, auction, bidder.participant_id, DOES_NOT_FIT)
    key = {"auction_id": auction.id, "participant_id": bidder.participant_id}
    tx.merge(StandingEntry(**key, basis=basis, problem=problem))
    # A standing bid takes the place of a site's, but its withdrawal leaves that alone.
    is_new = bid is not None if bidder.site_version else (bid.sha256 if bid else None) != bidder.sha256
    if is_new:
        receipt = {"version": (bidder.bid_version or 0) + 1, "received_at": bidder.received_at}
        tx.add(
            BidVersion(
                **key,
                **receipt,
                standing_version=bidder.version,
                terms_sha256=auction.config_sha256,
                **(bid.columns() if bid else {}),
            )
        )


def _bid_for_auction(tx: Session, auction: Auction, bidder: Row[*tuple[Any, ...]], is_taken: bool) -> VettedBid | None:
    """A standing bid, laid onto the auction's slots and vetted. None for a withdrawal."""
    text = tx.get_one(StandingVersion, (auction.market_id, bidder.participant_id, bidder.version)).document
    if text is None:
        return None
    if not _may_bid(bidder):
        raise Forbidden("you were suspended, or not a member of the market")
    if is_taken:
        raise Forbidden(rivals.IN_ANOTHER_AUCTION)
    mechanism = mechanism_named(auction.market.mechanism)
    document = mechanism.from_day(json.loads(text), auction.horizon)
    terms = terms_of(tx, auction.id, auction.config_sha256)
    return vet(mechanism, terms, Bidder(bidder.name, bidder.role), bidder.max_kw, document)
