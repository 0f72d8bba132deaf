"""Reads stored readings."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import exists, select
from sqlalchemy.orm import Session, aliased

from app.accounts.caller import Caller
from app.core.views import Page, Paging, View, paged
from app.metering.access import metered_member, span
from app.metering.meter import Readings
from app.metering.tables import MeterUpload, Reading, Register
from solvers.fields import Carrier


class ReadingView(View):
    starts_at: datetime
    carrier: Carrier
    kind: Register
    kwh: float
    version: int
    """Of the upload that brought it."""


class MeterUploadView(View):
    version: int
    carrier: Carrier
    sha256: str
    """Of the file."""
    uploaded_at: datetime


# Named here, because pydantic cannot parse its caller's source from the last line of a wrapped signature.
ReadingPage = Page[ReadingView]
UploadPage = Page[MeterUploadView]


def latest(
    tx: Session, market_id: UUID, participant_id: UUID, carrier: Carrier, start: datetime, end: datetime
) -> Readings:
    rows = tx.execute(
        select(Reading.kind, Reading.starts_at, Reading.kwh)
        .filter_by(market_id=market_id, participant_id=participant_id, carrier=carrier)
        .where(Reading.starts_at >= start, Reading.starts_at < end)
        .order_by(Reading.version)
    )
    return {(kind, starts_at): kwh for kind, starts_at, kwh in rows}


def list_readings(
    tx: Session,
    caller: Caller,
    market_id: UUID,
    participant_id: UUID,
    first_day: date,
    last_day: date,
    paging: Paging,
    history: bool = False,
) -> ReadingPage:
    market, _ = metered_member(tx, caller, market_id, participant_id)
    start, end = span(market, first_day, last_day)
    query = select(Reading).filter_by(market_id=market_id, participant_id=participant_id)
    query = query.where(Reading.starts_at >= start, Reading.starts_at < end)
    if not history:
        newer = aliased(Reading)
        keys = ("market_id", "participant_id", "starts_at", "kind", "carrier")
        same = (getattr(newer, key) == getattr(Reading, key) for key in keys)
        query = query.where(~exists().where(*same, newer.version > Reading.version))
    return paged(tx, query, [Reading.starts_at, Reading.kind, Reading.version], paging, ReadingView.model_validate)


def list_uploads(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, paging: Paging) -> UploadPage:
    metered_member(tx, caller, market_id, participant_id)
    query = select(MeterUpload).filter_by(market_id=market_id, participant_id=participant_id)
    return paged(tx, query, [MeterUpload.version], paging, MeterUploadView.model_validate, descending=True)
