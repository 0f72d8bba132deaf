"""An auction, with what has changed for the caller since it bid."""

from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.access import visible_auction
from app.auctions.auctions import AuctionDetail, detail, with_warnings
from app.auctions.tables import Auction
from app.bidding import changed_terms
from app.bidding.tables import BidVersion, is_by_hand, is_latest
from app.billing.tables import PriceVersion, TermsVersion

TERMS_CHANGED = "the terms have changed since your bid: "
NEW_SETTLEMENT = "the operator has set new {} since your bid"


def auction_for(tx: Session, caller: Caller, auction_id: UUID) -> AuctionDetail:
    auction = visible_auction(tx, caller, auction_id)
    return with_warnings(detail(auction, caller), [] if caller.is_operator else since_bid(tx, auction, caller.id))


def since_bid(tx: Session, auction: Auction, bidder_id: UUID) -> list[str]:
    own = select(BidVersion.terms_sha256, BidVersion.received_at, is_by_hand().label("by_hand"))
    own = own.filter_by(auction_id=auction.id, participant_id=bidder_id).where(
        is_latest(), BidVersion.sha256.is_not(None)
    )
    bid = tx.execute(own).first()
    if bid is None or auction.state == "cancelled":
        return []
    changes = changed_terms.of_bid(tx, auction, bid.terms_sha256)
    notices = [TERMS_CHANGED + "; ".join(changes)] if changes else []
    if auction.state == "open":
        since = bid.received_at if bid.by_hand else max(bid.received_at, auction.created_at)
        for table, what in ((TermsVersion, "terms of settlement"), (PriceVersion, "imbalance prices")):
            later = (
                select(table.version).filter_by(market_id=auction.market_id, last_day=None).where(table.set_at > since)
            )
            if tx.scalar(later.limit(1)):
                notices.append(NEW_SETTLEMENT.format(what))
    return notices
