from typing import Annotated
from uuid import UUID

from fastapi import Query, UploadFile

from api.dependencies import Anyone, Db, upload_router
from app.bidding import load_drafts, order_drafts, targets
from app.bidding.load_drafts import LoadDraft, LoadTerms
from app.bidding.order_drafts import OrderDraft, TableOptions

router = upload_router("Drafts")
Load = Annotated[LoadTerms, Query()]
Table = Annotated[TableOptions, Query()]


@router.post("/auctions/{auction_id}/drafts/load")
def draft_from_load(auction_id: UUID, caller: Anyone, db: Db, terms: Load, file: UploadFile) -> LoadDraft:
    """For a bidder. A bid for this auction from a load history. It is not sent: review it, then PUT it."""
    return load_drafts.draft(targets.for_auction(db, caller, auction_id), file.file.read(), terms)


@router.post("/markets/{market_id}/drafts/load")
def draft_day_from_load(market_id: UUID, caller: Anyone, db: Db, terms: Load, file: UploadFile) -> LoadDraft:
    """For a bidder. A bid for a 24-hour day from a load history, to review and send as a standing bid."""
    return load_drafts.draft(targets.for_market(db, caller, market_id), file.file.read(), terms)


@router.post("/auctions/{auction_id}/drafts/orders")
def draft_from_orders(auction_id: UUID, caller: Anyone, db: Db, options: Table, file: UploadFile) -> OrderDraft:
    """For a bidder. A bid for this auction from a table of orders. It is not sent: review it, then PUT it."""
    return order_drafts.draft(targets.for_auction(db, caller, auction_id), file.file.read(), options)


@router.post("/markets/{market_id}/drafts/orders")
def draft_day_from_orders(market_id: UUID, caller: Anyone, db: Db, options: Table, file: UploadFile) -> OrderDraft:
    """For a bidder. A bid for a 24-hour day from a table of orders, to review and send as a standing bid."""
    return order_drafts.draft(targets.for_market(db, caller, market_id), file.file.read(), options)
