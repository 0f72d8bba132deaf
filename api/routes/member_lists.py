from typing import Annotated
from uuid import UUID

from fastapi import Query, UploadFile

from api.dependencies import Db, Operator, Pages, upload_router
from app.billing import membership
from app.billing.membership import ListReceipt, ListUpload
from app.core.views import Page
from app.metering import roll
from app.metering.roll import MemberRecord

router = upload_router("Markets")


@router.post("/markets/{market_id}/member-list")
def upload_member_list(
    caller: Operator, db: Db, market_id: UUID, wanted: Annotated[ListUpload, Query()], file: UploadFile
) -> ListReceipt:
    """Operator only. Creates or updates members, contact details, metering points and keys from a CSV or Excel list.

    The same list twice changes nothing. A fault is named by line and column, and then nothing is stored.
    """
    return membership.upload_list(db, caller, market_id, file.file.read(), wanted)


@router.get("/markets/{market_id}/member-list")
def list_member_records(caller: Operator, db: Db, paging: Pages, market_id: UUID) -> Page[MemberRecord]:
    """Operator only. The members with all that lists have said of them, in order of name."""
    with db.reading() as tx:
        return roll.list_records(tx, caller, market_id, paging)


@router.delete("/markets/{market_id}/metering-points", status_code=204)
def remove_metering_point(
    caller: Operator, db: Db, market_id: UUID, code: Annotated[str, Query(max_length=200)]
) -> None:
    """Operator only. For a point that was listed by mistake: what it was billed is taken back. Its readings stay."""
    with db.transaction() as tx:
        membership.remove_point(tx, caller, market_id, code)
