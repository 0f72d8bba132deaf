"""Everyone's readings of one day, side by side. A member without a reading is taken to have met its award."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.billing import period
from app.billing.day_awards import DayAwards
from app.billing.imbalance import reductions_delivered
from app.markets.tables import Market
from app.metering import stored
from app.metering.days import MarketDay
from app.metering.points import Tenure
from app.metering.stored import Meters, Registers
from app.metering.tables import Register
from solvers.fields import CARRIERS, Carrier
from solvers.horizon import Floats
from solvers.settlement.keys import Shares, Split
from solvers.settlement.meters import Flags
from solvers.settlement.pooled import NO_FLOW_KWH

NO_READING = "no reading, so the day is provisional"
NO_SPLIT = "the grid operator's split leaves this meter out, so the day is provisional"
Held = Mapping[tuple[UUID, Carrier], Sequence[Tenure]]
Waiting = tuple[int, int, str]
"""A first slot, a number of slots, and what they wait for."""


@dataclass
class CarrierDay:
    """One carrier. Arrays are [members, slots]."""

    takes_part: Flags
    """By member: it has a meter or an award."""
    award_kwh: Floats
    taken_kwh: Floats
    given_kwh: Floats
    is_read: Flags
    split: Split | None = None
    waiting: dict[int, list[Waiting]] = field(default_factory=dict)
    """By the member's row."""

    def wait(self, slots: Flags, reason: str) -> None:
        for row in np.flatnonzero(slots.any(axis=1)).tolist():
            self.waiting.setdefault(row, []).extend(_runs(slots[row].tolist(), reason))

    @property
    def is_active(self) -> Flags:
        """By slot: any energy flows or was awarded."""
        return np.asarray((self.taken_kwh + self.given_kwh + abs(self.award_kwh) > NO_FLOW_KWH).any(axis=0))


def participants(meters: Meters, held: Held, awards: DayAwards) -> set[UUID]:
    """Who has a part in a day: by a metering point, by readings of its own, or by a bid."""
    return {participant_id for participant_id, _ in (*held, *stored.owners_without_points(meters))} | set(
        awards.billed_minor
    )


def gather(
    when: MarketDay, members: Sequence[UUID], meters: Meters, held: Held, awards: DayAwards, with_split: bool
) -> dict[Carrier, CarrierDay]:
    metered = {*held, *stored.owners_without_points(meters)}
    found = {}
    for carrier in CARRIERS:
        award_kwh = _award_rows(when, members, awards, carrier)
        takes_part = np.array([(member, carrier) in metered for member in members], dtype=np.bool_)
        takes_part |= (abs(award_kwh) > NO_FLOW_KWH).any(axis=1)
        if takes_part.any():
            registers = [
                stored.member_registers(when.day, meters, one, carrier, held.get((one, carrier), ())) for one in members
            ]
            found[carrier] = _carrier_day(registers, award_kwh, takes_part, with_split)
    return found


def gather_reductions(
    tx: Session, market: Market, when: MarketDay, members: Sequence[UUID], awards: DayAwards
) -> dict[Carrier, CarrierDay]:
    """Where awards are reductions, only their slots count, and what a member gave is its baseline less its reading."""
    award_kwh = _award_rows(when, members, awards, "electricity")
    net_kwh = award_kwh.copy()
    is_read = np.zeros(award_kwh.shape, dtype=np.bool_)
    unread: dict[str, Flags] = {}
    stretch = period.load(tx, market, when.start, when.end)
    takes_part = np.array([member in awards.billed_minor for member in members], dtype=np.bool_)
    for row in np.flatnonzero(takes_part).tolist():
        for n, slot in reductions_delivered(tx, stretch, members[row], when).items():
            net_kwh[row, n] += float(slot.difference_kwh or 0)
            is_read[row, n] = slot.reason is None
            if slot.reason:
                unread.setdefault(slot.reason, np.zeros_like(is_read))[row, n] = True
    found = CarrierDay(takes_part, award_kwh, np.maximum(net_kwh, 0), np.maximum(-net_kwh, 0), is_read)
    for reason, slots in unread.items():
        found.wait(slots, reason)
    return {"electricity": found} if takes_part.any() else {}


def _award_rows(when: MarketDay, members: Sequence[UUID], awards: DayAwards, carrier: Carrier) -> Floats:
    rows = np.zeros((len(members), when.slots))
    awarded = awards.award_kwh.get(carrier, {})
    for row, member in enumerate(members):
        if member in awarded:
            rows[row] = awarded[member]
    return rows


def _register_rows(registers: Sequence[Registers], kind: Register, shape: tuple[int, ...]) -> tuple[Floats, Flags]:
    """A register's readings, NaN where there are none, and as a column which members have that register."""
    rows = np.full(shape, np.nan)
    has = np.zeros((len(registers), 1), dtype=np.bool_)
    for row, own in enumerate(registers):
        if kind in own:
            rows[row] = own[kind]
            has[row] = True
    return rows, has


def _carrier_day(registers: Sequence[Registers], award_kwh: Floats, takes_part: Flags, with_split: bool) -> CarrierDay:
    """A slot needs each register that the member has on this day, and the one in the direction of its award."""
    taken_kwh, has_taken = _register_rows(registers, "taken", award_kwh.shape)
    given_kwh, has_given = _register_rows(registers, "given", award_kwh.shape)
    lacks_taken = np.isnan(taken_kwh) & (has_taken | (award_kwh > NO_FLOW_KWH))
    lacks_given = np.isnan(given_kwh) & (has_given | (award_kwh < -NO_FLOW_KWH))
    is_read = (has_taken | has_given) & ~lacks_taken & ~lacks_given
    found = CarrierDay(
        takes_part=takes_part,
        award_kwh=award_kwh,
        taken_kwh=np.where(is_read, np.nan_to_num(taken_kwh), np.maximum(award_kwh, 0)),
        given_kwh=np.where(is_read, np.nan_to_num(given_kwh), np.maximum(-award_kwh, 0)),
        is_read=is_read,
    )
    found.wait(~is_read & takes_part[:, None], NO_READING)
    if with_split:
        _add_split(found, registers)
    return found


def _add_split(found: CarrierDay, registers: Sequence[Registers]) -> None:
    """The split holds in each slot for which any member has one. It is billed even where a reading is missing."""
    taken_kwh, _ = _register_rows(registers, "shared_taken", found.award_kwh.shape)
    given_kwh, _ = _register_rows(registers, "shared_given", found.award_kwh.shape)
    slots = np.asarray(~(np.isnan(taken_kwh) & np.isnan(given_kwh)).all(axis=0))
    if not slots.any():
        return
    left_out = (np.isnan(taken_kwh) & (found.taken_kwh > 0)) | (np.isnan(given_kwh) & (found.given_kwh > 0))
    found.wait(left_out & slots, NO_SPLIT)
    found.split = Split(Shares(np.nan_to_num(taken_kwh), np.nan_to_num(given_kwh)), slots)
    found.taken_kwh = np.where(found.is_read, found.taken_kwh, found.split.shares.taken_kwh)
    found.given_kwh = np.where(found.is_read, found.given_kwh, found.split.shares.given_kwh)


def _runs(slots: list[bool], reason: str) -> list[Waiting]:
    runs = []
    first = 0
    for waits, run in groupby(slots):
        length = len(list(run))
        if waits:
            runs.append((first, length, reason))
        first += length
    return runs
