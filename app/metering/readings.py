"""Lists a member's readings and meter files."""

import math
from collections.abc import Iterator
from datetime import date, datetime
from itertools import groupby, islice
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.core.views import Page, Paging, View, paged, read_cursor, write_cursor
from app.markets.tables import Market
from app.metering import points
from app.metering.access import check_days, metered_member
from app.metering.days import day_of, market_day
from app.metering.packing import unpack
from app.metering.points import own_meter
from app.metering.tables import DailyReadings, MeterUpload, Register
from solvers.fields import Carrier, Moment


class ReadingView(View):
    starts_at: datetime
    carrier: Carrier
    kind: Register
    kwh: float
    version: int
    """Of the upload that brought it."""
    metering_point: str | None = None


class MeterUploadView(View):
    version: int
    carrier: Carrier
    sha256: str
    """Of the file."""
    uploaded_at: datetime


# Named here, because pydantic cannot parse its caller's source from the last line of a wrapped signature.
ReadingPage = Page[ReadingView]
UploadPage = Page[MeterUploadView]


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
    check_days(first_day, last_day)
    after = read_cursor(paging.cursor, tuple[Moment, Register, int, Carrier, str]) if paging.cursor else None
    if after:
        first_day = max(first_day, day_of(market, after[0]))
    found = _readings(tx, market, participant_id, first_day, last_day, history)
    shown = list(islice((one for one in found if after is None or _order(one) > after), paging.limit + 1))
    cursor = write_cursor(_order(shown[-2])) if len(shown) > paging.limit else None
    return Page(items=shown[: paging.limit], next_cursor=cursor)


def _order(reading: ReadingView) -> tuple[datetime, Register, int, Carrier, str]:
    return reading.starts_at, reading.kind, reading.version, reading.carrier, reading.metering_point or ""


def _readings(
    tx: Session, market: Market, participant_id: UUID, first_day: date, last_day: date, history: bool
) -> Iterator[ReadingView]:
    held = points.of_member(tx, market.id, participant_id)
    own = own_meter(participant_id)
    query = select(DailyReadings).filter_by(market_id=market.id).order_by(DailyReadings.day, DailyReadings.id)
    query = query.where(DailyReadings.meter.in_({own, *(tenure.meter for tenure in held)}))
    for day, rows in groupby(
        tx.scalars(query.where(DailyReadings.day.between(first_day, last_day))), lambda row: row.day
    ):
        when = market_day(market, day)
        codes = {own: None, **{tenure.meter: tenure.code for tenure in held if tenure.covers(day)}}
        found = {}
        for row in (row for row in rows if row.meter in codes):
            for slot, kwh in enumerate(unpack(row.packed_kwh).tolist()):
                if not math.isnan(kwh):
                    found[row.meter, row.carrier, row.kind, slot, row.id if history else 0] = ReadingView(
                        starts_at=when.slot_start(slot),
                        carrier=row.carrier,
                        kind=row.kind,
                        kwh=kwh,
                        version=row.version,
                        metering_point=codes[row.meter],
                    )
        yield from sorted(found.values(), key=_order)


def list_uploads(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, paging: Paging) -> UploadPage:
    metered_member(tx, caller, market_id, participant_id)
    query = select(MeterUpload).filter_by(market_id=market_id, participant_id=participant_id)
    return paged(tx, query, [MeterUpload.version], paging, MeterUploadView.model_validate, descending=True)
