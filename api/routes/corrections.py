from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import Query

from api.dependencies import Anyone, Db, Operator, Pages, v1_router
from app.billing import adjustments, corrections, resettling, unsettled
from app.billing.adjustments import NewAdjustment
from app.billing.corrections import CorrectionReceipt, CorrectionView
from app.billing.resettling import Resettlement
from app.billing.unsettled import UnsettledDay, UnsettledTotal
from app.core.views import Page
from app.lifecycle import reversal
from app.lifecycle.reversal import NewReversal

router = v1_router("Corrections")
Preview = Annotated[bool, Query(description="Answer with who would pay what, and store nothing.")]


@router.post("/auctions/{auction_id}/reverse")
def reverse_auction(
    auction_id: UUID, wanted: NewReversal, caller: Operator, db: Db, preview: Preview = False
) -> CorrectionReceipt:
    """Operator only. Posts the opposite of all that a published auction posted, and leaves it `failed`.

    Then mend and retry it, or cancel it. Sending this again posts nothing more.
    """
    with db.transaction() as tx:
        return reversal.reverse(tx, caller, auction_id, wanted, preview)


@router.post("/markets/{market_id}/resettlements")
def settle_again(
    market_id: UUID, wanted: Resettlement, caller: Operator, db: Db, preview: Preview = False
) -> CorrectionReceipt:
    """Operator only. Settles some days again at corrected prices, and posts the differences."""
    with db.transaction() as tx:
        return resettling.settle_again(tx, caller, market_id, wanted, preview)


@router.post("/markets/{market_id}/adjustments")
def post_adjustment(
    market_id: UUID, wanted: NewAdjustment, caller: Operator, db: Db, preview: Preview = False
) -> CorrectionReceipt:
    """Operator only. Posts an amount to one member, with a reason that the member reads."""
    with db.transaction() as tx:
        return adjustments.post(tx, caller, market_id, wanted, preview)


@router.get("/markets/{market_id}/corrections")
def list_corrections(market_id: UUID, caller: Anyone, db: Db, paging: Pages) -> Page[CorrectionView]:
    """The latest first. A member sees those that posted something to it, also after it has left."""
    with db.reading() as tx:
        return corrections.list_corrections(tx, caller, market_id, paging)


@router.get("/unsettled")
def list_unsettled(caller: Operator, db: Db, market_id: UUID | None = None) -> Page[UnsettledTotal]:
    """Operator only. The energy that is metered and not settled, by market, carrier and reason."""
    with db.reading() as tx:
        return Page(items=unsettled.overview(tx, caller, market_id), next_cursor=None)


@router.get("/markets/{market_id}/unsettled")
def list_unsettled_days(
    market_id: UUID,
    caller: Operator,
    db: Db,
    paging: Pages,
    first_day: Annotated[date | None, Query(alias="from")] = None,
    last_day: Annotated[date | None, Query(alias="to", description="Included.")] = None,
) -> Page[UnsettledDay]:
    """Operator only. The same by day and member, the latest day first."""
    with db.reading() as tx:
        return unsettled.list_days(tx, caller, market_id, paging, first_day, last_day)
