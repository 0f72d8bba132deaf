"""Takes a member's meter file, or shows what taking it would do."""

import hashlib
import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.billing import period, settling
from app.billing.imbalance import Imbalance, assess
from app.billing.settlement_views import Unsettled, unsettled
from app.core.database import now
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering.access import metered_member
from app.metering.meter import KWH_DECIMALS, Readings
from app.metering.readings import latest
from app.metering.tables import MeterUpload, Reading, Register
from app.series.options import SeriesOptions, SeriesReport
from app.series.reader import FileSeries, read_series
from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.limits import LARGEST_NUMBER
from solvers.money import format_minor


class MeterOptions(SeriesOptions):
    carrier: Carrier = "electricity"
    kind: Literal["taken", "given", "net", "baseline"] = "taken"
    """What the file counts. `net` is energy taken less energy given, in one signed column."""


class MeterPosting(View):
    auction_id: UUID
    delivery_date: date
    carrier: Carrier
    kind: str
    """`imbalance` the first time, and `correction` after that."""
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
    unsettled: list[Unsettled]
    """What still waits, in the auctions that the file touches."""
    warnings: list[str]
    report: SeriesReport
    """How the file was read."""


@dataclass(frozen=True)
class _Plan:
    changes: Readings
    imbalances: list[Imbalance]
    receipt: MeterReceipt


def preview(
    tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, content: bytes, options: MeterOptions
) -> MeterReceipt:
    require_operator(caller)
    market, _ = metered_member(tx, caller, market_id, participant_id)
    return _plan(tx, market, participant_id, _read(content, market, options), options).receipt


def upload(
    tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, content: bytes, options: MeterOptions
) -> MeterReceipt:
    require_operator(caller)
    market, participant = metered_member(tx, caller, market_id, participant_id)
    series = _read(content, market, options)
    settling.lock_member(tx, market_id, participant_id)
    plan = _plan(tx, market, participant_id, series, options)
    version = None
    if plan.changes:
        whose = {"market_id": market_id, "participant_id": participant_id}
        version = (tx.scalar(select(func.max(MeterUpload.version)).filter_by(**whose)) or 0) + 1
        key = {**whose, "version": version, "carrier": options.carrier}
        sha256 = hashlib.sha256(content).hexdigest()
        tx.add(MeterUpload(**key, sha256=sha256, uploaded_at=now(tx)))
        rows = [{**key, "kind": kind, "starts_at": start, "kwh": kwh} for (kind, start), kwh in plan.changes.items()]
        tx.connection().execute(insert(Reading), rows)
        details = {"participant": participant.name, "version": version, "sha256": sha256, **options.document()}
        audit.record(tx, caller, "readings.uploaded", market_id, **details)
    settling.post(tx, participant, plan.imbalances)
    return plan.receipt.model_copy(update={"version": version})


def _read(content: bytes, market: Market, options: MeterOptions) -> FileSeries:
    series = read_series(content, "kwh", market.timezone, market.slot_minutes, options)
    if not series.values:
        raise invalid("file", f"has no reading that covers a whole slot of {market.slot_minutes} minutes")
    for start, kwh in series.values.items():
        if abs(kwh) <= LARGEST_NUMBER and (kwh >= 0 or options.kind in ("net", "baseline")):
            continue
        found = f"{kwh:g} kWh at {start.astimezone(ZoneInfo(market.timezone)):%Y-%m-%d %H:%M}"
        if kwh < 0 and abs(kwh) <= LARGEST_NUMBER:
            cause = f"energy {options.kind} cannot be negative; for taken less given in one column, set kind to net"
            raise invalid("kind", f"the file has {found}, but {cause}")
        raise invalid("file", f"has {found}, which is beyond any meter")
    return series


def _registers(series: FileSeries, options: MeterOptions) -> Readings:
    readings: dict[tuple[Register, datetime], float] = {}
    for start, value in series.values.items():
        kwh = round(value, KWH_DECIMALS) + 0.0
        if options.kind == "net":
            readings["taken", start] = max(0.0, kwh)
            readings["given", start] = max(0.0, -kwh)
        else:
            readings[options.kind, start] = kwh
    return readings


def _plan(tx: Session, market: Market, participant_id: UUID, series: FileSeries, options: MeterOptions) -> _Plan:
    if options.kind == "baseline" and not period.awards_reductions(market):
        raise invalid("kind", "this market awards energy and not reductions, so it has no use for a baseline")
    step = timedelta(minutes=market.slot_minutes)
    zone = ZoneInfo(market.timezone)
    start = min(series.values)
    end = max(series.values) + step
    stored = latest(tx, market.id, participant_id, options.carrier, start, end)
    changes = {key: kwh for key, kwh in _registers(series, options).items() if stored.get(key) != kwh}
    changed = {key[1] for key in changes if key in stored}
    touched = {slot for _, slot in changes}
    affected = period.load(tx, market, start - period.LONGEST_DAY, end + period.memory(market))
    found = assess(tx, affected, participant_id, {options.carrier: changes})
    found = [one for one in found if one.carrier == options.carrier]
    covered = [one for one in found if one.delivery.start < end and one.delivery.end > start]
    postings = [
        MeterPosting(
            auction_id=one.delivery.auction_id,
            delivery_date=one.delivery.day,
            carrier=one.carrier,
            kind=one.kind,
            amount=format_minor(one.due_minor, market.minor_digits),
        )
        for one in found
        if one.due_minor
    ]
    warnings = []
    if options.kind != "baseline" and end > now(tx):
        warnings.append("the file has readings for slots that have not ended yet; check its dates")
    if not covered:
        warnings.append("no published auction has anything to settle for this member in the file's slots")
    receipt = MeterReceipt(
        version=None,
        starts_at=start.astimezone(zone),
        ends_at=end.astimezone(zone),
        total_kwh=round(math.fsum(series.values.values()), KWH_DECIMALS),
        new=len(touched - changed),
        changed=len(changed),
        unchanged=len(series.values) - len(touched),
        currency=market.currency,
        amount=format_minor(sum(one.due_minor for one in found), market.minor_digits),
        postings=postings,
        unsettled=unsettled(market, covered),
        warnings=warnings,
        report=series.report,
    )
    return _Plan(changes, found, receipt)
