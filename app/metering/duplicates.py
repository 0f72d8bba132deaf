"""Notices one meter that is uploaded for two members or to two markets, and so would be billed twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.markets.tables import Market
from app.metering import points, stored
from app.metering.matching import MAX_NAMED
from app.metering.points import OWN_METER, own_meter
from app.metering.stored import FLOWS
from app.metering.storing import RegisterDay
from app.metering.tables import MeterUpload
from solvers.errors import invalid
from solvers.horizon import Floats
from solvers.registry import mechanism_named

FEWEST_VALUES = 6
"""Two meters can agree on a flat or simple day. On a day with so many different readings, they cannot."""
DAYS_COMPARED = 3
WAY_OUT = "If these really are two meters, or the other upload was the mistake, set allow_duplicate"


def check(
    tx: Session, market: Market, registers: Sequence[RegisterDay], file_sha256: str, is_allowed: bool
) -> list[str]:
    """Refuses what is surely a duplicate, unless that is allowed, and returns doubts about what may be one."""
    flows = [one for one in registers if one.kind in FLOWS]
    if not flows:
        return []
    sure = list(_in_other_markets(tx, market, flows))
    uploaders = set(tx.scalars(select(MeterUpload.participant_id).filter_by(market_id=market.id, sha256=file_sha256)))
    in_file = {one.participant_id for one in flows}
    likely: list[str] = []
    pairs = _twins(tx, market, flows)
    names = participants.names_of(tx, {member for pair in pairs for member in pair})
    for (member, other), day in pairs.items():
        is_same_column = other in uploaders - in_file and member not in uploaders
        (sure if is_same_column else likely).append(
            f"{names[member]}'s readings of {day} are exactly those of {names[other]}, so one meter may be billed twice"
        )
    if sure and not is_allowed:
        raise invalid("file", f"{sure[0]}. {WAY_OUT}")
    return [*sure, *likely][:MAX_NAMED]


def _twins(tx: Session, market: Market, flows: Sequence[RegisterDay]) -> dict[tuple[UUID, UUID], date]:
    """Members in the file whose readings another has too, in the file or in the store. A few days are compared."""
    days = sorted({one.day for one in flows})
    tenures = points.of_market(tx, market.id)
    found: dict[tuple[UUID, UUID], date] = {}
    for day in sorted({days[n] for n in np.linspace(0, len(days) - 1, DAYS_COMPARED).astype(int)}):
        own = [one for one in flows if one.day == day and len(np.unique(one.kwh)) >= FEWEST_VALUES]
        holders = {tenure.meter: tenure.participant_id for tenure in tenures if tenure.covers(day)}
        replaced = {one.meter for one in flows if one.day == day}
        seen: dict[bytes, UUID] = {}
        for (meter, _), of_meter in stored.load(tx, market.id, day, day).get(day, {}).items() if own else ():
            holder = points.owner_of(meter) if meter.startswith(OWN_METER) else holders.get(meter)
            if holder and meter not in replaced:
                seen |= {_fingerprint(kwh): holder for kind, kwh in of_meter.items() if kind in FLOWS}
        for one in own:
            other = seen.setdefault(_fingerprint(one.kwh), one.participant_id)
            if other != one.participant_id:
                found.setdefault((one.participant_id, other), day)
    return found


def _in_other_markets(tx: Session, market: Market, flows: Sequence[RegisterDay]) -> Iterator[str]:
    """A market that awards reductions bills no energy, so it may share a meter with any other."""
    by_member = defaultdict(list)
    for one in flows:
        by_member[one.participant_id].append(one)
    others = select(MeterUpload.participant_id, MeterUpload.market_id).where(MeterUpload.market_id != market.id)
    for member, other_id in tx.execute(others.where(MeterUpload.participant_id.in_(by_member)).distinct()).all():
        other = tx.get_one(Market, other_id)
        if any(mechanism_named(one.mechanism).awards_reductions for one in (market, other)):
            continue
        if day := _first_same_day(tx, other, member, by_member[member]):
            name = participants.names_of(tx, [member])[member]
            yield f"{name}'s readings of {day} are in the market '{other.name}' too, and energy is settled only once"


def _first_same_day(tx: Session, other: Market, member: UUID, flows: Sequence[RegisterDay]) -> date | None:
    """Two metering points are two meters, so one side must be without a point."""
    meters = {own_meter(member), *(tenure.meter for tenure in points.of_member(tx, other.id, member))}
    there = stored.load(tx, other.id, min(one.day for one in flows), max(one.day for one in flows), meters)
    for one in flows:
        for (meter, carrier), of_meter in there.get(one.day, {}).items():
            is_comparable = carrier == one.carrier and one.kind in of_meter and own_meter(member) in (meter, one.meter)
            if is_comparable and _is_same(one.kwh, of_meter[one.kind]):
                return one.day
    return None


def _is_same(kwh: Floats, other_kwh: Floats) -> bool:
    """Whether they agree wherever both have a reading, and energy flows there. The finer one is added up first."""
    coarse, fine = sorted((kwh, other_kwh), key=len)
    if len(fine) % len(coarse):
        return False
    fine = fine.reshape(len(coarse), -1).sum(axis=1)
    both = ~np.isnan(coarse + fine)
    return bool(coarse[both].any() and np.allclose(coarse[both], fine[both], rtol=0, atol=1e-5))


def _fingerprint(kwh: Floats) -> bytes:
    return np.nan_to_num(kwh, nan=-1.0).round(6).tobytes()
