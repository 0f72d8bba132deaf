"""What charges are counted on: each member's days, metering points and kWh."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.billing import accounting
from app.billing.day_records import ENERGY, last_parts
from app.billing.invoices.charges import EnergyKind
from app.billing.invoices.tables import InvoiceRun
from app.billing.tables import MemberDay
from app.billing.terms import timeline
from app.markets.tables import FormerMember, Market, Member
from app.metering import points, stored
from app.metering.days import day_of, market_day
from solvers.fields import Carrier

Spans = dict[UUID, list[tuple[date, date]]]
DayKwh = dict[tuple[UUID, Carrier], dict[EnergyKind, float]]


def member_spans(tx: Session, market: Market) -> Spans:
    """The days of each present and former member.

    One whose first day the list does not give counts from the beginning if it was there before the first run.
    Otherwise it counts from when it was added, or from its first settled reading if that is earlier.
    """
    first_run = tx.scalar(select(func.min(InvoiceRun.made_at)))
    settled = select(MemberDay.participant_id, func.min(MemberDay.day)).filter_by(market_id=market.id)
    # A figure that is 0 is not stored, so only a day with a reading has this one.
    was_read = MemberDay.energy.contains('"read_slots"', autoescape=True)
    first_settled = dict(tx.execute(settled.where(was_read).group_by(MemberDay.participant_id)).all())
    held: Spans = defaultdict(list)
    for tenure in points.of_market(tx, market.id):
        held[tenure.participant_id].append((tenure.first_day, tenure.last_day))
    former = tx.scalars(select(FormerMember).filter_by(market_id=market.id))
    present = tx.scalars(select(Member).filter_by(market_id=market.id))
    memberships = [(one.joined_at, one.participant_id, date.min, day_of(market, one.left_at)) for one in former]
    memberships += [
        (one.joined_at, one.participant_id, one.first_day or date.min, one.last_day or date.max) for one in present
    ]
    spans: Spans = defaultdict(list)
    for joined_at, member, first, last in sorted(memberships):
        joined = day_of(market, joined_at)
        if member in spans:
            undated_first = joined
        elif first_run is None or joined_at <= first_run:
            undated_first = date.min
        else:
            undated_first = min(joined, first_settled.get(member, joined))
        for point_first, point_last in held.get(member) or [(date.min, date.max)]:
            spans[member].append((points.bounded(max(first, point_first)) or undated_first, min(last, point_last)))
    return spans


def members_on(day: date, spans: Spans) -> list[UUID]:
    return [member for member, own in spans.items() if any(first <= day <= last for first, last in own)]


def daily_kwh(tx: Session, market: Market, days: Sequence[date]) -> Iterator[tuple[date, DayKwh]]:
    """Metered energy. What is shared follows the day's key, and where there is none is split in proportion."""
    tenures = points.of_market(tx, market.id)
    terms = timeline(tx, market.id)
    for day, meters in stored.load(tx, market.id, min(days), max(days), None).items():
        if day not in days:
            continue
        metered = {
            whose: np.nan_to_num(kwh) for whose, kwh in accounting.metered_kwh(market_day(market, day), meters, tenures)
        }
        has_key = terms.on(day).settles_whole_days and terms.on(day).terms.rule != "pooled"
        parts = last_parts(tx, market.id, day) if has_key else {}
        found: DayKwh = {}
        for carrier in {carrier for _, carrier in metered}:
            own = {member: kwh for (member, other), kwh in metered.items() if other == carrier}
            pool_kwh = np.sum(list(own.values()), axis=0)
            shares = np.divide(pool_kwh.min(axis=0), pool_kwh, out=np.zeros_like(pool_kwh), where=pool_kwh > 0)
            for member, kwh in own.items():
                taken, given = kwh.sum(axis=1).tolist()
                shared = (kwh * shares).sum(axis=1).tolist()
                if has_key:
                    energy = (
                        ENERGY.validate_json(parts[member].energy or "{}").get(carrier) if member in parts else None
                    )
                    shared = [energy.shared_taken, energy.shared_given] if energy else [0.0, 0.0]
                found[member, carrier] = {
                    "taken": taken,
                    "given": given,
                    "shared_taken": shared[0],
                    "shared_given": shared[1],
                }
        yield day, found
