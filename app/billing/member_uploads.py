"""Takes a member's meter file, or shows what taking it would do."""

import hashlib
import math
from datetime import date, datetime, timedelta
from typing import Literal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.billing import period, posting_doubts, settlement_views, settling
from app.billing.day_posting import Posted
from app.billing.settlement_views import Unsettled, unsettled
from app.core.database import Database, now
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering import duplicates, reading_doubts, storing
from app.metering.access import metered_member
from app.metering.meter import KWH_DECIMALS
from app.metering.points import MemberMeters
from app.metering.storing import RegisterDay
from app.series.options import SeriesOptions, SeriesReport, Text
from app.series.reader import FileSeries, read_series
from solvers.errors import invalid
from solvers.explain.counts import counted
from solvers.fields import Carrier
from solvers.limits import LARGEST_NUMBER
from solvers.money import format_minor

NOT_ENDED = "the file has readings for slots that have not ended yet; check its dates"


class MeterOptions(SeriesOptions):
    carrier: Carrier = "electricity"
    kind: Literal["taken", "given", "net", "baseline"] = "taken"
    """What the file counts. `net` is energy taken less energy given, in one signed column."""
    metering_point: Text | None = None
    """Needed where the member has several for this carrier."""
    allow_duplicate: bool = False
    """Takes readings that another member has from the same file, or that this one has in another market."""


class MeterPosting(View):
    auction_id: UUID
    delivery_date: date
    carrier: Carrier
    kind: str
    """`imbalance` or `settlement` the first time, and `correction` after that."""
    amount: Money
    """Positive where the member pays."""


class MeterReceipt(View):
    version: int | None
    """Null where nothing was stored: in a preview, and for a file that changes no reading."""
    starts_at: datetime
    ends_at: datetime
    total_kwh: float
    new: int
    changed: int
    unchanged: int
    """These three count slots."""
    currency: str
    amount: Money
    """The sum of `postings`."""
    postings: list[MeterPosting]
    """This member's. Where whole days are settled, the others' bills may change too."""
    unsettled: list[Unsettled]
    """What still waits, on the days that the file touches."""
    warnings: list[str]
    report: SeriesReport
    """How the file was read."""
    doubts: list[str] = []  # noqa: RUF012
    """Readings and amounts that are far from their history. They are among the warnings too."""


def upload(
    db: Database,
    caller: Caller,
    market_id: UUID,
    participant_id: UUID,
    content: bytes,
    options: MeterOptions,
    preview: bool = False,
) -> MeterReceipt:
    """Stores the readings that a file changes, and settles them. A preview is the same work, rolled back."""
    require_operator(caller)
    with db.reading() as tx:
        market, participant = metered_member(tx, caller, market_id, participant_id)
    series = _read(content, market, options)
    with db.transaction() as tx:
        file = storing.Upload(hashlib.sha256(content).hexdigest())
        receipt = _store(tx, caller, tx.get_one(Market, market_id), participant, file, series, options)
        if preview:
            tx.rollback()
    return receipt.model_copy(update={"version": None}) if preview else receipt


def _store(
    tx: Session,
    caller: Caller,
    market: Market,
    participant: Participant,
    file: storing.Upload,
    series: FileSeries,
    options: MeterOptions,
) -> MeterReceipt:
    participant_id = participant.id
    names = {participant_id: participant.name}
    settling.lock_market(tx, market.id)
    registers, warnings = _registers(tx, market, participant_id, series, options)
    doubts = duplicates.check(tx, market, registers, file.sha256, options.allow_duplicate)
    doubts += reading_doubts.doubts(tx, market, registers, names)
    history = posting_doubts.History.of(tx, market)
    counts = storing.store(tx, market, file, registers)
    version = file.versions.get((participant_id, options.carrier))
    if version:
        details = {"participant": participant.name, "version": version, "sha256": file.sha256, **options.document()}
        audit.record(tx, caller, "readings.uploaded", market.id, **details)
    posted = settling.settle_days(tx, market, {one.day for one in registers}, [participant_id])
    own = [one for one in posted if one.participant_id == participant_id]
    start = min(series.values)
    end = max(series.values) + timedelta(minutes=market.slot_minutes)
    touched = settlement_views.of_slots(tx, market, participant_id, options.carrier, start, end)
    doubts += history.doubts(own, names)
    if options.kind != "baseline" and end > now(tx):
        warnings.append(NOT_ENDED)
    if not touched.imbalances and not touched.whole_days:
        warnings.append("no published auction has anything to settle for this member in the file's slots")
    if others := len({one.participant_id for one in posted} - {participant_id}):
        warnings.append(f"this also changes the bills of {counted(others, 'other member')}")
    zone = ZoneInfo(market.timezone)
    return MeterReceipt(
        version=version,
        starts_at=start.astimezone(zone),
        ends_at=end.astimezone(zone),
        total_kwh=round(math.fsum(series.values.values()), KWH_DECIMALS),
        **vars(counts),
        currency=market.currency,
        amount=format_minor(sum(one.amount_minor for one in own), market.minor_digits),
        postings=[_posting(market, one, options.carrier) for one in own],
        unsettled=[run for run in unsettled(market, touched) if run.carrier == options.carrier],
        warnings=[*doubts, *warnings],
        doubts=doubts,
        report=series.report,
    )


def read(content: bytes, timezone: str, slot_minutes: int, options: MeterOptions) -> FileSeries:
    flow = "taken" if options.kind == "baseline" else options.kind
    return read_series(content, "kwh", timezone, slot_minutes, options, flow)


def _read(content: bytes, market: Market, options: MeterOptions) -> FileSeries:
    if options.kind == "baseline" and not period.awards_reductions(market):
        raise invalid("kind", "this market awards energy and not reductions, so it has no use for a baseline")
    series = read(content, market.timezone, market.slot_minutes, options)
    for start, kwh in series.values.items():
        if abs(kwh) <= LARGEST_NUMBER and (kwh >= 0 or options.kind in ("net", "baseline")):
            continue
        found = f"{kwh:g} kWh at {start.astimezone(ZoneInfo(market.timezone)):%Y-%m-%d %H:%M}"
        if kwh < 0 and abs(kwh) <= LARGEST_NUMBER:
            cause = f"energy {options.kind} cannot be negative; for taken less given in one column, set kind to net"
            raise invalid("kind", f"the file has {found}, but {cause}")
        raise invalid("file", f"has {found}, which is beyond any meter")
    return series


def _registers(
    tx: Session, market: Market, participant_id: UUID, series: FileSeries, options: MeterOptions
) -> tuple[list[RegisterDay], list[str]]:
    """The file day by day, each under the metering point that the member has then, and warnings of what is left out."""
    starts = np.array([int(start.timestamp()) for start in series.values])
    kwh = np.array(list(series.values.values()))
    days = storing.market_days(market, starts)
    router = MemberMeters.of(tx, market.id, participant_id, options.carrier, options.metering_point)
    registers = [
        RegisterDay(participant_id, meter, options.carrier, kind, day, of_day)
        for kind, values in storing.registers_of(options.kind, kwh).items()
        for day, of_day in storing.by_day(days, starts, values)
        if not np.isnan(of_day).all() and (meter := router.meter_on(day, "metering_point"))
    ]
    if not registers:
        raise invalid("file", "has no day on which this member or its metering point belongs to the market")
    return registers, router.warnings("this member")


def _posting(market: Market, posted: Posted, carrier: Carrier) -> MeterPosting:
    return MeterPosting(
        auction_id=posted.auction_id,
        delivery_date=posted.day,
        carrier=posted.carrier or carrier,
        kind=posted.kind,
        amount=format_minor(posted.amount_minor, market.minor_digits),
    )
