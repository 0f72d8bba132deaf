from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, UploadFile

from api.dependencies import Anyone, Db, Operator, Pages, upload_router, v1_router
from app.billing import member_uploads, price_setting, settlement_views
from app.billing.imbalance_prices import ImbalancePrices
from app.billing.member_uploads import MeterOptions, MeterReceipt
from app.billing.price_setting import ImbalancePricesView
from app.billing.settlement_views import SettlementView
from app.metering import readings
from app.metering.readings import ReadingPage, UploadPage

MEMBER = "/markets/{market_id}/members/{participant_id}"
FirstDay = Annotated[date, Query(alias="from")]
LastDay = Annotated[date, Query(alias="to", description="Included.")]
Options = Annotated[MeterOptions, Query()]
documents = v1_router("Settlement")
files = upload_router("Settlement")


@documents.put("/markets/{market_id}/imbalance-prices")
def put_imbalance_prices(caller: Operator, db: Db, market_id: UUID, wanted: ImbalancePrices) -> ImbalancePricesView:
    """Operator only. Settles the readings that waited for prices. What is already settled keeps its prices."""
    with db.transaction() as tx:
        return price_setting.put(tx, caller, market_id, wanted)


@documents.get("/markets/{market_id}/imbalance-prices")
def get_imbalance_prices(
    caller: Anyone, db: Db, market_id: UUID, version: Annotated[int | None, Query(ge=1, lt=2**63)] = None
) -> ImbalancePricesView:
    """The latest, or an earlier version."""
    with db.reading() as tx:
        return price_setting.get(tx, caller, market_id, version)


@files.post(f"{MEMBER}/readings")
def upload_readings(
    caller: Operator, db: Db, market_id: UUID, participant_id: UUID, options: Options, file: UploadFile
) -> MeterReceipt:
    """Operator only. Stores a meter file's readings and settles them. The same file twice changes nothing."""
    content = file.file.read()
    with db.transaction() as tx:
        return member_uploads.upload(tx, caller, market_id, participant_id, content, options)


@files.post(f"{MEMBER}/readings/preview")
def preview_readings(
    caller: Operator, db: Db, market_id: UUID, participant_id: UUID, options: Options, file: UploadFile
) -> MeterReceipt:
    """Operator only. How a meter file reads and what it would post. Stores nothing."""
    with db.reading() as tx:
        return member_uploads.preview(tx, caller, market_id, participant_id, file.file.read(), options)


@documents.get(f"{MEMBER}/readings")
def list_readings(
    caller: Anyone,
    db: Db,
    paging: Pages,
    market_id: UUID,
    participant_id: UUID,
    first_day: FirstDay,
    last_day: LastDay,
    history: bool = False,
) -> ReadingPage:
    """For the member and the operator. With `history`, also the readings that were replaced."""
    with db.reading() as tx:
        return readings.list_readings(tx, caller, market_id, participant_id, first_day, last_day, paging, history)


@documents.get(f"{MEMBER}/meter-uploads")
def list_meter_uploads(caller: Anyone, db: Db, paging: Pages, market_id: UUID, participant_id: UUID) -> UploadPage:
    """For the member and the operator. The latest first."""
    with db.reading() as tx:
        return readings.list_uploads(tx, caller, market_id, participant_id, paging)


@documents.get(f"{MEMBER}/settlement")
def get_settlement(
    caller: Anyone, db: Db, market_id: UUID, participant_id: UUID, first_day: FirstDay, last_day: LastDay
) -> SettlementView:
    """For the member and the operator. Each slot's award, reading and price, or why it is unsettled."""
    with db.reading() as tx:
        return settlement_views.get(tx, caller, market_id, participant_id, first_day, last_day)


router = APIRouter()
router.include_router(documents)
router.include_router(files)
