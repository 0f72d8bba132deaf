"""Reads stored readings, and adds each member's metering points up. NaN stands for a missing reading."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, datetime
from functools import reduce
from uuid import UUID

import numpy as np
from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from app.markets.tables import Market
from app.metering import points
from app.metering.days import days_of, market_day
from app.metering.meter import Readings
from app.metering.packing import unpack
from app.metering.points import Tenure, own_meter
from app.metering.tables import DailyReadings, MeterUpload, Register
from solvers.fields import Carrier
from solvers.horizon import Floats

Registers = dict[Register, Floats]
"""One day of one meter or member. A register that it does not have is left out."""
Meters = dict[tuple[str, Carrier], Registers]
"""One day, by meter and carrier."""
FLOWS: tuple[Register, ...] = ("taken", "given")


def load(
    tx: Session,
    market_id: UUID,
    first_day: date,
    last_day: date,
    meters: Collection[str] | None = None,
    uploaded_before: datetime | None = None,
) -> dict[date, Meters]:
    """The latest reading of each slot, for the days that have any."""
    row = DailyReadings
    query = select(row.day, row.meter, row.carrier, row.kind, row.packed_kwh).order_by(row.id)
    query = query.where(row.market_id == market_id, row.day.between(first_day, last_day))
    if meters is not None:
        query = query.where(row.meter.in_(meters))
    if uploaded_before is not None:
        query = query.where(was_uploaded_before(uploaded_before))
    days: dict[date, Meters] = defaultdict(dict)
    for day, meter, carrier, kind, packed in tx.connection().execute(query):
        registers = days[day].setdefault((meter, carrier), {})
        kwh = unpack(packed)
        registers[kind] = _filled(kwh, registers[kind]) if kind in registers else kwh
    return days


def was_uploaded_before(moment: datetime) -> ColumnElement[bool]:
    same = (
        getattr(MeterUpload, name) == getattr(DailyReadings, name)
        for name in ("market_id", "participant_id", "version")
    )
    return exists().where(*same, MeterUpload.uploaded_at < moment)


def days_with_readings(
    tx: Session, market_id: UUID, first_day: date = date.min, last_day: date = date.max
) -> list[date]:
    query = select(DailyReadings.day).filter_by(market_id=market_id).distinct().order_by(DailyReadings.day)
    return list(tx.scalars(query.where(DailyReadings.day.between(first_day, last_day))))


def owners_without_points(meters: Meters) -> set[tuple[UUID, Carrier]]:
    return {(points.owner_of(meter), carrier) for meter, carrier in meters if meter.startswith(points.OWN_METER)}


def member_registers(
    day: date, meters: Meters, participant_id: UUID, carrier: Carrier, held: Sequence[Tenure]
) -> Registers:
    """The sum over the points that a member holds on a day. A slot that one of them lacks is missing.

    Readings that came for the member without a point count where the points have none.
    """
    own = meters.get((own_meter(participant_id), carrier), {})
    parts = _joined_across_a_swap(day, held, [meters.get((tenure.meter, carrier), {}) for tenure in held])
    if len(parts) == 1 and not own:
        return parts[0]
    summed: Registers = {}
    for kind in {kind for part in parts for kind in part}:
        kwh = reduce(np.add, (part[kind] for part in parts if kind in part))
        summed[kind] = kwh if all(parts) or kind not in FLOWS else np.full(len(kwh), np.nan)
    return own | {kind: _filled(kwh, own[kind]) if kind in own else kwh for kind, kwh in summed.items()}


def net_kwh(registers: Registers) -> Floats | None:
    """Taken less given. None for a meter that has neither register."""
    if not any(kind in registers for kind in FLOWS):
        return None
    return np.subtract(registers.get("taken", 0.0), registers.get("given", 0.0))


def latest(
    tx: Session,
    market: Market,
    participant_id: UUID,
    held: Sequence[Tenure],
    carrier: Carrier,
    start: datetime,
    end: datetime,
) -> Readings:
    """A member's readings of the days that a stretch of time touches, slot by slot. `held` are its tenures."""
    meters = {own_meter(participant_id), *(tenure.meter for tenure in held)}
    found: dict[tuple[Register, datetime], float] = {}
    for day, of_day in load(tx, market.id, *days_of(market, start, end), meters).items():
        on_day = points.held_on(day, held).get((participant_id, carrier), [])
        registers = member_registers(day, of_day, participant_id, carrier, on_day)
        # A register that is there but empty all day would otherwise pass for one that the meter does not have.
        if any(np.isnan(registers[kind]).all() for kind in FLOWS if kind in registers):
            registers = {kind: kwh for kind, kwh in registers.items() if kind not in FLOWS}
        when = market_day(market, day)
        for kind, kwh in registers.items():
            slots = np.flatnonzero(~np.isnan(kwh))
            found.update(
                zip(((kind, when.slot_start(slot)) for slot in slots.tolist()), kwh[slots].tolist(), strict=True)
            )
    return found


def _filled(kwh: Floats, otherwise_kwh: Floats) -> Floats:
    return np.where(np.isnan(kwh), otherwise_kwh, kwh)


def _joined_across_a_swap(day: date, held: Sequence[Tenure], parts: list[Registers]) -> list[Registers]:
    """A point that ends on the day when another begins counts with it as one meter: each has only part of the day."""
    if not (any(one.last_day == day for one in held) and any(one.first_day == day for one in held)):
        return parts
    swapped: Registers = {}
    steady = []
    for tenure, part in zip(held, parts, strict=True):
        if day not in (tenure.first_day, tenure.last_day):
            steady.append(part)
            continue
        for kind, kwh in part.items():
            other = swapped.get(kind, np.full(len(kwh), np.nan))
            swapped[kind] = _filled(kwh + other, _filled(kwh, other))
    return [swapped, *steady]
