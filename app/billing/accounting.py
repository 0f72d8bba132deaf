"""Accounts for every metered kWh: whatever no settlement covers is named here, with its reason."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import groupby
from uuid import UUID

import numpy as np
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.auctions import overlaps
from app.auctions.tables import Auction
from app.billing import day_bills, period
from app.billing.day_records import ENERGY, last_parts
from app.billing.imbalance import NO_PRICES, TOO_LARGE, Imbalance, assess
from app.billing.tables import UnsettledEnergy
from app.billing.terms import timeline
from app.core.bulk import insert_rows
from app.markets.tables import Market
from app.metering import points, stored
from app.metering.days import MarketDay, market_day
from app.metering.meter import KWH_DECIMALS
from app.metering.points import Tenure, own_meter
from app.metering.stored import FLOWS, Meters
from solvers.fields import Carrier
from solvers.horizon import Floats

NO_AUCTION = "no auction covers this time, and the rule imbalance settles only against one"
CANCELLED = "the auction for this time was cancelled, and the rule imbalance settles only against one"
NOT_PUBLISHED = "the auction for this time has no result yet, or its result was reversed"
SHIFTED = "the slots of the auction for this time do not begin where those of the meter do"
REVERSED = "the auction for this time was reversed; this is settled once it is cleared again or cancelled"
NOT_A_MEMBER = "there was no bid, and no membership or metering point is on record for this time"
INCOMPLETE = "a register or a metering point lacks its readings for this day"
UNCOVERED = (NO_AUCTION, CANCELLED, NOT_PUBLISHED, SHIFTED, REVERSED, NOT_A_MEMBER, INCOMPLETE)
"""The reasons for which no settlement so much as looks at a slot."""
Whose = tuple[UUID, Carrier]
Reasons = list[str | None]
"""By slot: why it is not settled, or None."""


@dataclass(frozen=True)
class Stretch:
    """Slots in a row, within one day, that have readings and wait for the same reason."""

    participant_id: UUID
    carrier: Carrier
    day: date
    start: datetime
    end: datetime
    slots: int
    reason: str
    taken_kwh: float
    given_kwh: float


def find(
    tx: Session,
    market: Market,
    days: Collection[date],
    only: Collection[UUID] | None = None,
    assessed: Mapping[UUID, Sequence[Imbalance]] | None = None,
) -> list[Stretch]:
    """The unsettled readings of everyone, or of `only` some. `assessed` has imbalances that are already worked out.

    A market that awards reductions bills no energy, so only the slots with an award concern it.
    """
    if not days:
        return []
    tenures = points.of_market(tx, market.id)
    meters = None
    if only is not None:
        tenures = [tenure for tenure in tenures if tenure.participant_id in only]
        meters = {*map(own_meter, only), *(tenure.meter for tenure in tenures)}
    terms = timeline(tx, market.id)
    imbalances = _Imbalances(tx, market, min(days), max(days), assessed or {})
    found: list[Stretch] = []
    for day, of_day in sorted(stored.load(tx, market.id, min(days), max(days), meters).items()):
        if day not in days:
            continue
        when = market_day(market, day)
        metered = dict(metered_kwh(when, of_day, tenures))
        if terms.on(day).settles_whole_days:
            reasons = _whole_day(tx, market, when, metered.keys())
        else:
            reasons = imbalances.reasons(when, metered.keys())
        for whose, why in reasons.items():
            found += _stretches(whose, when, metered[whose], why)
    return found


def keep(
    tx: Session, market: Market, days: Collection[date], only: Collection[UUID] | None, found: Sequence[Stretch]
) -> None:
    """Stores what `find` gave for these days and members, in place of what was stored. The overview reads that."""
    whose = [] if only is None else [UnsettledEnergy.participant_id.in_(only)]
    tx.execute(delete(UnsettledEnergy).filter_by(market_id=market.id).where(UnsettledEnergy.day.in_(days), *whose))
    insert_rows(
        tx,
        UnsettledEnergy,
        [
            {"market_id": market.id, "day": day, "participant_id": member, "carrier": carrier, "reason": reason}
            | {"taken_kwh": taken_kwh, "given_kwh": given_kwh}
            for (day, member, carrier, reason), (taken_kwh, given_kwh) in by_day(found).items()
        ],
    )


def by_day(found: Sequence[Stretch]) -> dict[tuple[date, UUID, Carrier, str], tuple[float, float]]:
    """The kWh taken and given, where there are any."""
    sums: dict[tuple[date, UUID, Carrier, str], tuple[float, float]] = {}
    for one in found:
        if one.taken_kwh or one.given_kwh:
            key = (one.day, one.participant_id, one.carrier, one.reason)
            taken_kwh, given_kwh = sums.get(key, (0.0, 0.0))
            sums[key] = (taken_kwh + one.taken_kwh, given_kwh + one.given_kwh)
    return sums


def days_waiting_for_prices(tx: Session, market: Market) -> list[date]:
    """Those on which new imbalance prices may settle something."""
    if market.unaccounted_from or period.awards_reductions(market):
        return stored.days_with_readings(tx, market.id)
    waiting = select(UnsettledEnergy.day).filter_by(market_id=market.id).distinct()
    reasons = (NO_PRICES, TOO_LARGE, day_bills.NO_TARIFF)
    return list(tx.scalars(waiting.where(UnsettledEnergy.reason.in_(reasons))))


def metered_kwh(when: MarketDay, meters: Meters, tenures: Sequence[Tenure]) -> Iterator[tuple[Whose, Floats]]:
    """Each member's kWh as [taken and given, slots], NaN where there is no reading.

    Where one of its points lacks a slot, settlement counts none of them, but what the others read is metered energy.
    """
    held = points.held_on(when.day, tenures)
    for member, carrier in {*held, *stored.owners_without_points(meters)}:
        own = held.get((member, carrier), [])
        summed = stored.member_registers(when.day, meters, member, carrier, own)
        kwh = np.array([summed.get(kind, np.full(when.slots, np.nan)) for kind in FLOWS])
        for row, kind in enumerate(FLOWS if len(own) > 1 else ()):
            parts = [part[kind] for tenure in own if kind in (part := meters.get((tenure.meter, carrier), {}))]
            if parts:
                some_kwh = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
                kwh[row] = np.where(np.isnan(kwh[row]), some_kwh, kwh[row])
        if not np.isnan(kwh).all():
            yield (member, carrier), kwh


def _whole_day(tx: Session, market: Market, when: MarketDay, metered: Collection[Whose]) -> dict[Whose, Reasons]:
    parts = last_parts(tx, market.id, when.day)
    without_part = REVERSED if day_bills.awaited_auction(tx, market, when) else INCOMPLETE
    bills_energy = not period.awards_reductions(market)
    found: dict[Whose, Reasons] = {}
    for member, carrier in metered:
        part = parts.get(member)
        energy = ENERGY.validate_json(part.energy).get(carrier) if part and part.energy else None
        if energy is None and bills_energy:
            found[member, carrier] = [without_part] * when.slots
        for first, count, reason in energy.waiting if energy else ():
            found.setdefault((member, carrier), [None] * when.slots)[first : first + count] = [reason] * count
    return found


class _Imbalances:
    """What the rule `imbalance` makes of each slot. A member is assessed when it is first asked for."""

    def __init__(
        self, tx: Session, market: Market, first: date, last: date, assessed: Mapping[UUID, Sequence[Imbalance]]
    ) -> None:
        self._tx = tx
        self._market = market
        self._span = market_day(market, first).start, market_day(market, last).end
        self._assessed = assessed
        self._by_slot: dict[UUID, dict[Carrier, dict[datetime, str | None]]] = {}

    @cached_property
    def _period(self) -> period.Period:
        return period.load(self._tx, self._market, *self._span)

    @cached_property
    def _auctions(self) -> list[Auction]:
        return overlaps.between(self._tx, self._market, *self._span)

    def reasons(self, when: MarketDay, metered: Collection[Whose]) -> dict[Whose, Reasons]:
        starts = [when.slot_start(slot) for slot in range(when.slots)]
        near = [one for one in self._auctions if one.starts_at < when.end and one.ends_at > when.start]
        uncovered = [
            None if period.awards_reductions(self._market) else _why_uncovered(near, start) for start in starts
        ]
        found = {}
        for member, carrier in metered:
            known = self._of(member)[carrier]
            found[member, carrier] = [known.get(start, why) for start, why in zip(starts, uncovered, strict=True)]
        return found

    def _of(self, member: UUID) -> dict[Carrier, dict[datetime, str | None]]:
        if member not in self._by_slot:
            slots = self._by_slot[member] = defaultdict(dict)
            imbalances = self._assessed.get(member)
            for one in assess(self._tx, self._period, member) if imbalances is None else imbalances:
                slots[one.carrier].update((slot.start, slot.reason) for slot in one.slots)
        return self._by_slot[member]


def _why_uncovered(auctions: Sequence[Auction], start: datetime) -> str:
    covering = [one for one in auctions if one.starts_at <= start < one.ends_at]
    published = [one for one in covering if one.state == "published"]
    if any((start - one.starts_at) % timedelta(minutes=one.market.slot_minutes) == timedelta() for one in published):
        return NOT_A_MEMBER
    if published:
        return SHIFTED
    if any(one.state != "cancelled" for one in covering):
        return NOT_PUBLISHED
    return CANCELLED if covering else NO_AUCTION


def _stretches(whose: Whose, when: MarketDay, kwh: Floats, reasons: Reasons) -> Iterator[Stretch]:
    if not any(reasons):
        return
    is_read = np.any(~np.isnan(kwh), axis=0)
    first = 0
    for reason, run in groupby(why if read else None for why, read in zip(reasons, is_read, strict=True)):
        after = first + len(list(run))
        if reason:
            taken_kwh, given_kwh = np.nansum(kwh[:, first:after], axis=1).round(KWH_DECIMALS).tolist()
            times = (when.slot_start(first), when.slot_start(after))
            yield Stretch(*whose, when.day, *times, after - first, reason, taken_kwh, given_kwh)
        first = after
