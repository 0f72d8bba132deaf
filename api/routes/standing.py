from uuid import UUID

from fastapi import Request

from api.dependencies import Anyone, Db, v1_router
from api.routes.bids import BidBody
from app.bidding import standing
from app.bidding.bids import AcceptedBid, Receipt
from app.bidding.standing import StandingBid

router = v1_router("Bids")


@router.put("/markets/{market_id}/standing-bid")
def put_standing_bid(market_id: UUID, bid: BidBody, caller: Anyone, db: Db, request: Request) -> AcceptedBid:
    """For a member. A bid for a 24-hour day, which enters every auction for which the member sends no other."""
    return standing.submit(db, caller, market_id, bid, request.app.state.settings.bid_bytes)


@router.get("/markets/{market_id}/standing-bid")
def get_standing_bid(market_id: UUID, caller: Anyone, db: Db) -> StandingBid:
    """The caller's own standing bid, and the auctions that it could not enter."""
    with db.reading() as tx:
        return standing.get(tx, caller, market_id)


@router.delete("/markets/{market_id}/standing-bid")
def withdraw_standing_bid(market_id: UUID, caller: Anyone, db: Db) -> Receipt:
    """Withdraws the caller's standing bid, from the auctions that are open too."""
    return standing.withdraw(db, caller, market_id)
