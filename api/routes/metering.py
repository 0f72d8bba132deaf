from datetime import date
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response, UploadFile

from api.dependencies import Anyone, Db, HintLater, Operator, Pages, upload_router, v1_router
from api.downloads import answer_or_job
from app.billing import member_uploads, price_setting, settlement_views, terms_setting
from app.billing.imbalance_prices import ImbalancePrices
from app.billing.member_uploads import MeterOptions, MeterReceipt
from app.billing.meter_files import MeterFileOptions
from app.billing.meter_receipts import MeterFileReceipt
from app.billing.price_setting import ImbalancePricesView
from app.billing.settlement_views import SettlementView
from app.billing.terms_setting import MarketTermsView, NewTerms, TermsReceipt
from app.metering import readings
from app.metering.readings import ReadingPage, UploadPage
from app.studies import meter_jobs
from app.studies.jobs import JobView

MEMBER = "/markets/{market_id}/members/{participant_id}"
FirstDay = Annotated[date, Query(alias="from")]
LastDay = Annotated[date, Query(alias="to", description="Included.")]
Options = Annotated[MeterOptions, Query()]
documents = v1_router("Settlement")
files = upload_router("Settlement")


@documents.put("/markets/{market_id}/imbalance-prices")
def put_imbalance_prices(
    caller: Operator, db: Db, market_id: UUID, wanted: ImbalancePrices, preview: bool = False
) -> ImbalancePricesView:
    """Operator only. Settles the readings that waited for prices. What is already settled keeps its prices."""
    with db.transaction() as tx:
        return price_setting.put(tx, caller, market_id, wanted, preview)


@documents.get("/markets/{market_id}/imbalance-prices")
def get_imbalance_prices(
    caller: Anyone, db: Db, market_id: UUID, version: Annotated[int | None, Query(ge=1, lt=2**63)] = None
) -> ImbalancePricesView:
    """The latest, or an earlier version."""
    with db.reading() as tx:
        return price_setting.get(tx, caller, market_id, version)


@documents.put("/markets/{market_id}/settlement")
def put_settlement_terms(
    caller: Operator, db: Db, market_id: UUID, wanted: NewTerms, preview: bool = False
) -> TermsReceipt:
    """Operator only. Sets the rule and the tariff from a first day on, and settles the readings of those days."""
    with db.transaction() as tx:
        return terms_setting.put(tx, caller, market_id, wanted, preview)


@documents.get("/markets/{market_id}/settlement")
def get_settlement_terms(caller: Anyone, db: Db, market_id: UUID) -> MarketTermsView:
    """The rule and the tariff by which the market is settled, with those of earlier days."""
    with db.reading() as tx:
        return terms_setting.get(tx, caller, market_id)


@files.post(
    "/markets/{market_id}/readings",
    response_model=MeterFileReceipt,
    responses={202: {"model": JobView, "description": "A large file is queued. The job's answer is the receipt."}},
)
def upload_meter_file(
    caller: Operator,
    db: Db,
    hint: HintLater,
    market_id: UUID,
    options: Annotated[MeterFileOptions, Query()],
    file: UploadFile,
) -> Response:
    """Operator only. Stores and settles any number of members' meters. The same file twice changes nothing."""
    return answer_or_job(meter_jobs.upload_or_queue(db, caller, market_id, file.file.read(), options), hint)


@files.post(f"{MEMBER}/readings")
def upload_readings(
    caller: Operator, db: Db, market_id: UUID, participant_id: UUID, options: Options, file: UploadFile
) -> MeterReceipt:
    """Operator only. Stores a meter file's readings and settles them. The same file twice changes nothing."""
    return member_uploads.upload(db, caller, market_id, participant_id, file.file.read(), options)


@files.post(f"{MEMBER}/readings/preview")
def preview_readings(
    caller: Operator, db: Db, market_id: UUID, participant_id: UUID, options: Options, file: UploadFile
) -> MeterReceipt:
    """Operator only. How a meter file reads and what it would post. Stores nothing."""
    return member_uploads.upload(db, caller, market_id, participant_id, file.file.read(), options, preview=True)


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
    """For the member and the operator. What each day cost and saved, and what is unsettled and why."""
    with db.reading() as tx:
        return settlement_views.get(tx, caller, market_id, participant_id, first_day, last_day)


router = APIRouter()
router.include_router(documents)
router.include_router(files)
