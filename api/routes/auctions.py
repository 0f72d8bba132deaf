from typing import Annotated
from uuid import UUID

from fastapi import Query, Response

from api.dependencies import Anyone, Db, HintLater, Operator, Pages, v1_router
from app.auctions import auctions, results
from app.auctions.auctions import AuctionDetail, AuctionView
from app.auctions.tables import State
from app.core.views import Page
from app.lifecycle import gate, opening, repair
from app.lifecycle.opening import NewAuction
from app.lifecycle.repair import AuctionChange, Cancellation, NewExclusion
from app.reports import since_bid
from solvers.cases import CaseDocument
from solvers.result import Result

router = v1_router("Auctions")
Revision = Annotated[
    int | None, Query(ge=1, le=2**31, description="Of an earlier case, such as one that was reversed.")
]


@router.post("/markets/{market_id}/auctions", status_code=201)
def create_auction(market_id: UUID, new: NewAuction, caller: Operator, db: Db) -> AuctionDetail:
    """Operator only. The auction takes bids at once."""
    with db.transaction() as tx:
        return opening.create(tx, caller, market_id, new)


@router.get("/markets/{market_id}/auctions")
def list_market_auctions(
    market_id: UUID, caller: Anyone, db: Db, paging: Pages, state: State | None = None
) -> Page[AuctionView]:
    """For a member or an operator. The latest delivery first."""
    with db.reading() as tx:
        return auctions.list_auctions(tx, caller, market_id, state, paging)


@router.get("/auctions")
def list_auctions(caller: Anyone, db: Db, paging: Pages, state: State | None = None) -> Page[AuctionView]:
    """The auctions of every market that the caller may see. The latest delivery first."""
    with db.reading() as tx:
        return auctions.list_auctions(tx, caller, None, state, paging)


@router.get("/auctions/{auction_id}")
def get_auction(auction_id: UUID, caller: Anyone, db: Db) -> AuctionDetail:
    """For a member or an operator. Poll this until the state is `published`, `failed` or `cancelled`."""
    with db.reading() as tx:
        return since_bid.auction_for(tx, caller, auction_id)


@router.patch("/auctions/{auction_id}")
def change_auction(
    auction_id: UUID, wanted: AuctionChange, caller: Operator, db: Db, preview: bool = False
) -> AuctionDetail:
    """Operator only. Mends the config of an open or failed auction, or moves an open one's gate."""
    with db.transaction() as tx:
        return repair.change(tx, caller, auction_id, wanted, preview)


@router.post("/auctions/{auction_id}/close", status_code=202)
def close_auction(auction_id: UUID, caller: Operator, db: Db, hint: HintLater) -> AuctionDetail:
    """Operator only. Closes the gate now, and queues the clearing."""
    with db.transaction() as tx:
        hint("auction", auction_id)
        return gate.close_now(tx, caller, auction_id)


@router.post("/auctions/{auction_id}/exclusions", status_code=201)
def exclude_bid(auction_id: UUID, new: NewExclusion, caller: Operator, db: Db) -> AuctionDetail:
    """Operator only. Leaves a bid out of a failed auction's next run."""
    with db.transaction() as tx:
        return repair.exclude(tx, caller, auction_id, new)


@router.delete("/auctions/{auction_id}/exclusions/{participant_id}")
def readmit_bid(auction_id: UUID, participant_id: UUID, caller: Operator, db: Db) -> AuctionDetail:
    """Operator only. Takes an exclusion back."""
    with db.transaction() as tx:
        return repair.readmit(tx, caller, auction_id, participant_id)


@router.post("/auctions/{auction_id}/retry", status_code=202)
def retry_auction(auction_id: UUID, caller: Operator, db: Db, hint: HintLater) -> AuctionDetail:
    """Operator only. Runs a failed auction again, with its present config and exclusions."""
    with db.transaction() as tx:
        hint("auction", auction_id)
        return repair.retry(tx, caller, auction_id)


@router.post("/auctions/{auction_id}/cancel")
def cancel_auction(auction_id: UUID, caller: Operator, db: Db, why: Cancellation | None = None) -> AuctionDetail:
    """Operator only. Ends an auction that is not published. It bills nothing."""
    with db.transaction() as tx:
        return repair.cancel(tx, caller, auction_id, why or Cancellation())


@router.get("/auctions/{auction_id}/result")
def get_result(auction_id: UUID, caller: Anyone, db: Db, revision: Revision = None) -> Result:
    """An operator sees all of it; a member, its own entry and the public figures."""
    with db.reading() as tx:
        return results.get(tx, caller, auction_id, revision)


@router.get("/auctions/{auction_id}/case", response_model=CaseDocument)
def get_case(auction_id: UUID, caller: Operator, db: Db, revision: Revision = None) -> Response:
    """Operator only, after the gate. `hubmarket clear` reproduces the result from this document."""
    with db.reading() as tx:
        return Response(auctions.frozen_case(tx, caller, auction_id, revision), media_type="application/json")
