"""Stores what a meter file changes. Earlier readings stay stored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from typing import Any, Literal
from uuid import UUID

import numpy as np
from sqlalchemy import func, insert, select
from sqlalchemy.orm import Session

from app.core.bulk import insert_rows
from app.core.database import now
from app.markets.tables import Market
from app.metering import stored
from app.metering.days import MarketDay, day_of, each_day, market_day
from app.metering.meter import KWH_DECIMALS
from app.metering.packing import pack
from app.metering.tables import DailyReadings, MeterUpload, Register
from app.series.stamps import Ints
from solvers.fields import Carrier
from solvers.horizon import Floats

FEW_METERS = 50
# What a file does to a slot. Of a meter's registers, the highest counts.
_UNCHANGED = 1
_NEW = 2
_CHANGED = 3


@dataclass(frozen=True)
class RegisterDay:
    """What a file has for one register on one day. NaN where it has nothing."""

    participant_id: UUID
    """In whose list of uploads the file appears."""
    meter: str
    carrier: Carrier
    kind: Register
    day: date
    kwh: Floats


@dataclass
class Counts:
    """Of a meter's slots, whatever its registers."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0

    def add(self, other: "Counts") -> None:
        self.new += other.new
        self.changed += other.changed
        self.unchanged += other.unchanged


@dataclass
class Upload:
    """One file on its way in, which may take several transactions."""

    sha256: str
    versions: dict[tuple[UUID, Carrier], int] = field(default_factory=dict)
    """The file's number among a member's uploads, once it has changed one of that member's readings."""


def market_days(market: Market, starts: Ints) -> list[MarketDay]:
    """The days from the first of these slots to the last. The slots are seconds since 1970, in order."""
    first_day, last_day = (day_of(market, datetime.fromtimestamp(int(starts[n]), UTC)) for n in (0, -1))
    return [market_day(market, day) for day in each_day(first_day, last_day)]


def registers_of(kind: Register | Literal["net"], kwh: Floats) -> dict[Register, Floats]:
    """A signed column of taken less given is stored as both."""
    return {"taken": np.maximum(kwh, 0), "given": np.maximum(-kwh, 0)} if kind == "net" else {kind: kwh}


def by_day(days: Sequence[MarketDay], starts: Ints, kwh: Floats) -> Iterator[tuple[date, Floats]]:
    """Cuts a register into the days from its first slot to its last."""
    midnights = np.array([int(when.start.timestamp()) for when in days])
    offsets = np.cumsum([0, *(when.slots for when in days)])
    day = np.searchsorted(midnights, starts, "right") - 1
    laid = np.full(offsets[-1], np.nan)
    laid[offsets[day] + (starts - midnights[day]) // int(days[0].step.total_seconds())] = (
        np.round(kwh, KWH_DECIMALS) + 0.0
    )
    for n in range(day[0], day[-1] + 1):
        yield days[n].day, laid[offsets[n] : offsets[n + 1]]


def store(tx: Session, market: Market, upload: Upload, registers: Sequence[RegisterDay]) -> Counts:
    """Stores the slots that differ from what is stored. The caller holds the market's lock of settlement."""
    days = [one.day for one in registers]
    meters = {one.meter for one in registers}
    before = stored.load(tx, market.id, min(days), max(days), meters if len(meters) <= FEW_METERS else None)
    changes = []
    states: dict[tuple[str, Carrier, date], Ints] = {}
    for one in registers:
        earlier = before.get(one.day, {}).get((one.meter, one.carrier), {}).get(one.kind)
        has_value = ~np.isnan(one.kwh)
        if earlier is None:
            changes.append(one)
            state = has_value * _NEW
        else:
            differs = has_value & (one.kwh != earlier)
            if differs.any():
                changes.append(replace(one, kwh=np.where(differs, one.kwh, np.nan)))
            state = np.where(differs, np.where(np.isnan(earlier), _NEW, _CHANGED), has_value * _UNCHANGED)
        key = (one.meter, one.carrier, one.day)
        states[key] = np.maximum(states[key], state) if key in states else state
    _number_upload(tx, market.id, upload, changes)
    insert_rows(tx, DailyReadings, [_row(market.id, upload, one) for one in changes])
    counted = np.bincount(np.concatenate(list(states.values())), minlength=_CHANGED + 1).tolist()
    return Counts(counted[_NEW], counted[_CHANGED], counted[_UNCHANGED])


def _row(market_id: UUID, upload: Upload, one: RegisterDay) -> dict[str, Any]:
    return {
        "market_id": market_id,
        "meter": one.meter,
        "day": one.day,
        "carrier": one.carrier,
        "kind": one.kind,
        "participant_id": one.participant_id,
        "version": upload.versions[one.participant_id, one.carrier],
        "packed_kwh": pack(one.kwh),
    }


def _number_upload(tx: Session, market_id: UUID, upload: Upload, changes: Sequence[RegisterDay]) -> None:
    unnumbered = sorted({(one.participant_id, one.carrier) for one in changes} - upload.versions.keys())
    if not unnumbered:
        return
    highest = select(MeterUpload.participant_id, func.max(MeterUpload.version)).filter_by(market_id=market_id)
    last = dict(tx.execute(highest.group_by(MeterUpload.participant_id)).all())
    shared = {"market_id": market_id, "sha256": upload.sha256, "uploaded_at": now(tx)}
    rows = []
    for participant_id, carrier in unnumbered:
        version = last[participant_id] = last.get(participant_id, 0) + 1
        upload.versions[participant_id, carrier] = version
        rows.append({**shared, "participant_id": participant_id, "carrier": carrier, "version": version})
    tx.connection().execute(insert(MeterUpload), rows)
