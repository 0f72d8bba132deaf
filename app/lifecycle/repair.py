"""What an operator can do about an auction that cannot clear."""

import json
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.notices import outbox
from app.accounts.tables import Participant
from app.auctions import overlaps
from app.auctions.access import locked_auction, require_state
from app.auctions.auctions import AuctionDetail, detail, with_warnings
from app.auctions.tables import Auction, Exclusion
from app.auctions.telling import about
from app.bidding import changed_terms, entering, telling
from app.bidding.tables import BidVersion, is_latest
from app.billing import settling
from app.core.database import now
from app.core.errors import Conflict, NotFound
from app.lifecycle.configuring import set_config, take_feeds, unfed_config
from app.lifecycle.gate import queue_for_clearing
from app.markets.differences import price_doubts
from app.markets.markets import ConfigDocument
from solvers.errors import invalid
from solvers.fields import Model, Moment, Sentence


class AuctionChange(Model):
    config: ConfigDocument | None = None
    """Its top-level fields replace those of the auction's config."""
    gate_closes_at: Moment | None = None
    """Only while the gate is open."""


class NewExclusion(Model):
    participant_id: UUID
    reason: Sentence
    """The bidder reads this."""


class Cancellation(Model):
    reason: Sentence | None = None
    """Every member reads this."""


def change(
    tx: Session, caller: Caller, auction_id: UUID, wanted: AuctionChange, preview: bool = False
) -> AuctionDetail:
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    require_state(auction, "be changed", "open", "failed")
    moment = now(tx)
    if auction.state == "open" and auction.gate_closes_at <= moment:
        raise Conflict("the gate has closed")
    if wanted.gate_closes_at:
        require_state(auction, "have its gate moved", "open")
        if wanted.gate_closes_at <= moment:
            raise invalid("gate_closes_at", "is in the past; close the auction instead")
        auction.gate_closes_at = wanted.gate_closes_at
    before = json.loads(auction.config)
    if wanted.config is not None:
        set_config(tx, auction, unfed_config(auction), wanted.config)
    audit.record(tx, caller, "auction.changed", auction.id, **wanted.document())
    doubts = price_doubts(before, json.loads(auction.config))
    shown = with_warnings(detail(auction, caller), changed_terms.for_operator(tx, auction), doubts)
    if preview:
        tx.rollback()
    return shown


def exclude(tx: Session, caller: Caller, auction_id: UUID, new: NewExclusion) -> AuctionDetail:
    """Leaves a bid out of a failed auction's next run. The bid stays stored."""
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    require_state(auction, "have a bid excluded", "failed")
    bidder = tx.scalar(
        select(Participant.name)
        .join(BidVersion)
        .where(BidVersion.auction_id == auction.id, Participant.id == new.participant_id)
        .where(is_latest(), BidVersion.document.is_not(None))
    )
    if bidder is None:
        raise invalid("participant_id", "has no bid in this auction")
    tx.merge(Exclusion(auction_id=auction.id, **dict(new), excluded_at=now(tx)))
    audit.record(tx, caller, "bid.excluded", auction.id, participant=bidder, reason=new.reason)
    why = f"The auction could not clear, and the operator has left your bid out of its next run: {new.reason}"
    outbox.tell(tx, [new.participant_id], about(auction, "bid.left_out", "your bid is left out", why))
    return detail(auction, caller)


def readmit(tx: Session, caller: Caller, auction_id: UUID, participant_id: UUID) -> AuctionDetail:
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    require_state(auction, "have a bid readmitted", "failed")
    found = delete(Exclusion).where(Exclusion.auction_id == auction.id, Exclusion.participant_id == participant_id)
    if tx.scalar(found.returning(Exclusion.participant_id)) is None:
        raise NotFound("that participant's bid is not excluded")
    audit.record(tx, caller, "bid.readmitted", auction.id, participant=tx.get_one(Participant, participant_id).name)
    return detail(auction, caller)


def retry(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    require_state(auction, "be run again", "failed")
    take_feeds(tx, auction)
    case = queue_for_clearing(tx, auction)
    audit.record(tx, caller, "auction.retried", auction.id, case_sha256=case.sha256)
    return detail(auction, caller)


def cancel(tx: Session, caller: Caller, auction_id: UUID, cancellation: Cancellation) -> AuctionDetail:
    """Cancels an auction that is not published. A run that is under way loses its lease, and so can post nothing."""
    require_operator(caller)
    auction = locked_auction(tx, auction_id)
    if auction.state != "cancelled":
        require_state(auction, "be cancelled", "open", "closed", "clearing", "failed")
        auction.state = "cancelled"
        auction.reason = cancellation.reason
        auction.release_lease()
        audit.record(tx, caller, "auction.cancelled", auction.id, reason=cancellation.reason)
        telling.cancelled(tx, auction)
        entering.enter_again(tx, auction.market_id)
        settling.settle_read_days(tx, auction)
    return with_warnings(detail(auction, caller), _day_left_empty(tx, auction))


def _day_left_empty(tx: Session, auction: Auction) -> list[str]:
    next_day = auction.market.next_delivery_date
    if next_day is None or overlaps.rivals(tx, auction):
        return []
    if auction.delivery_date >= next_day:
        return [f"the schedule will open another auction for {auction.delivery_date}"]
    return [
        f"{auction.delivery_date} now has no auction, and the schedule is past it; open one by hand if it needs one"
    ]
