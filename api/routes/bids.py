from typing import Annotated, Any
from uuid import UUID

from fastapi import Body, Request, Response

from api.dependencies import Anyone, Db, Operator, Pages, SentKey, caller_of, v1_router
from app.bidding import bids, reading
from app.bidding.bids import AcceptedBid, Receipt
from app.bidding.reading import BidderView, StoredBid
from app.core.views import Page

router = v1_router("Bids")
BidBody = Annotated[dict[str, Any], Body(json_schema_extra={"x-document": "bid"})]


@router.put("/auctions/{auction_id}/bid", response_model=AcceptedBid)
def put_bid(auction_id: UUID, bid: BidBody, request: Request, key: SentKey) -> Response:
    """For a member. Each change is a new version, and the last one before the gate counts.

    The same bid under the same terms gets the same receipt, so it is safe to retry. 409 after the gate.
    """
    # Checking the key and writing the answer here spares the busiest route two more turns in the thread pool.
    state = request.app.state
    accepted = bids.submit(state.db, caller_of(request, key), auction_id, bid, state.settings.bid_bytes)
    return Response(accepted.model_dump_json(), media_type="application/json")


@router.get("/auctions/{auction_id}/bid")
def get_bid(auction_id: UUID, caller: Anyone, db: Db) -> StoredBid:
    """The caller's own bid."""
    with db.reading() as tx:
        return reading.own_bid(tx, caller, auction_id)


@router.delete("/auctions/{auction_id}/bid")
def withdraw_bid(auction_id: UUID, caller: Anyone, db: Db) -> Receipt:
    """Withdraws the caller's bid. The withdrawal is stored as a version, with a receipt. 409 after the gate."""
    return bids.withdraw(db, caller, auction_id)


@router.get("/auctions/{auction_id}/bid/receipts")
def list_receipts(auction_id: UUID, caller: Anyone, db: Db, paging: Pages) -> Page[Receipt]:
    """The receipts of the caller's own versions, the latest first."""
    with db.reading() as tx:
        return reading.own_receipts(tx, caller, auction_id, paging)


@router.get("/auctions/{auction_id}/bidders")
def list_bidders(auction_id: UUID, caller: Operator, db: Db, paging: Pages) -> Page[BidderView]:
    """Operator only. Who has a bid in, but not what it is."""
    with db.reading() as tx:
        return reading.list_bidders(tx, caller, auction_id, paging)
