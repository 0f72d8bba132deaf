"""Where auctions share slots, a standing bid or a site's bid enters only one of them, and so is billed once."""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions import overlaps
from app.auctions.tables import Auction
from app.bidding.tables import BidVersion, is_by_hand, is_latest

IN_ANOTHER_AUCTION = "another auction for the same slots comes first, so that you are not billed twice"


@dataclass(frozen=True)
class Taken:
    everyone: bool
    bidders: set[UUID]

    def __contains__(self, bidder_id: UUID) -> bool:
        return self.everyone or bidder_id in self.bidders


def taken(tx: Session, auction: Auction) -> Taken:
    """Whose slots another auction has. One that opened earlier has everyone's until its gate, and then its bidders'."""
    in_order = overlaps.rivals(tx, auction)
    if len(in_order) == 1:
        return Taken(False, set())
    place = in_order.index(auction)
    earlier = [one.id for one in in_order[:place]]
    closed_later = [one.id for one in in_order[place + 1 :] if one.state != "open"]
    counts = BidVersion.auction_id.in_(earlier) | (BidVersion.auction_id.in_(closed_later) & ~is_by_hand())
    bidders = select(BidVersion.participant_id).where(counts, BidVersion.sha256.is_not(None), is_latest())
    return Taken(any(one.state == "open" for one in in_order[:place]), set(tx.scalars(bidders)))
