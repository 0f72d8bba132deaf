"""What a member paid for each day after settlement, what it would have paid alone, and what it saved.

Every page, statement and answer takes these three figures from here.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from uuid import UUID

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.billing import tariffs
from app.billing.day_records import ENERGY, CarrierEnergy, DaySummary, is_latest_part, is_latest_revision
from app.billing.imbalance import Imbalance
from app.billing.ledger import NOT_ENERGY_KINDS
from app.billing.period import awards_reductions
from app.billing.tables import LedgerEntry, MemberDay, Posting, SettledDay
from app.billing.tariffs import Tariffs
from app.billing.terms import Rule, timeline
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering.days import MarketDay, market_day
from solvers.fields import Carrier
from solvers.money import format_minor, to_minor


class MemberDayView(View):
    delivery_date: date
    market_id: UUID
    market_name: str
    currency: str
    rule: Rule
    provisional: bool
    """Something is still missing in the market, so the figures can change."""
    paid: Money
    """To the operator: the auctions' bills, the settlement and all corrections."""
    cost: Money
    """That, plus what a member under a key pays its own supplier at the tariff."""
    alone: Money | None
    """The same readings at the tariff. Null where there is no tariff to compare with."""
    saved: Money | None
    shared_taken_kwh: float | None
    shared_given_kwh: float | None
    """These two are for a key."""


@dataclass(frozen=True)
class WholeDay:
    """A member's part of a day that is settled as a whole."""

    view: MemberDayView
    posted_minor: int
    energy: dict[Carrier, CarrierEnergy]


def whole_days(tx: Session, market: Market, participant_id: UUID, first_day: date, last_day: date) -> list[WholeDay]:
    same_day = (SettledDay.market_id == MemberDay.market_id) & (SettledDay.day == MemberDay.day)
    query = (
        select(MemberDay, SettledDay.summary)
        .join(SettledDay, same_day & is_latest_revision())
        .where(MemberDay.market_id == market.id, MemberDay.participant_id == participant_id, is_latest_part())
        .where(MemberDay.day.between(first_day, last_day))
        .order_by(MemberDay.day)
    )
    found = []
    for part, text in tx.execute(query):
        summary = DaySummary.model_validate_json(text)
        energy = ENERGY.validate_json(part.energy)
        shared = None if summary.rule == "pooled" else energy.get("electricity")
        amounts = (part.paid_minor, part.cost_minor, part.alone_minor)
        view = _view(market, part.day, summary.rule, summary.waiting_members > 0, *amounts, shared)
        found.append(WholeDay(view, part.posted_minor, energy))
    return found


def imbalance_days(
    tx: Session, market: Market, participant_id: UUID, imbalances: Sequence[Imbalance]
) -> list[MemberDayView]:
    """The days under `imbalance` on which the member has a reading."""
    by_day: dict[date, list[Imbalance]] = defaultdict(list)
    for one in imbalances:
        by_day[one.delivery.day].append(one)
    days = [
        day for day, some in by_day.items() if any(slot.metered_kwh is not None for one in some for slot in one.slots)
    ]
    if not days:
        return []
    paid = (
        select(Posting.delivery_date, func.sum(LedgerEntry.amount_minor))
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .where(LedgerEntry.participant_id == participant_id, Posting.market_id == market.id)
        .where(Posting.kind.not_in(NOT_ENERGY_KINDS))
        .where(Posting.delivery_date.between(min(days), max(days)))
    )
    paid_minor = {day: int(total) for day, total in tx.execute(paid.group_by(Posting.delivery_date))}
    terms = timeline(tx, market.id)
    by_auction = tariffs.of_auctions(tx, market, (one.delivery for one in imbalances))
    views = []
    for day in days:
        when = market_day(market, day)
        prices = tariffs.stated(market, when, terms.on(day).terms, [one.delivery for one in by_day[day]], by_auction)
        provisional = any(slot.reason for one in by_day[day] for slot in one.slots)
        alone_minor = _alone_minor(market, when, by_day[day], prices)
        views.append(
            _view(market, day, "imbalance", provisional, paid_minor.get(day, 0), paid_minor.get(day, 0), alone_minor)
        )
    return views


def _alone_minor(market: Market, when: MarketDay, imbalances: Sequence[Imbalance], prices: Tariffs) -> int | None:
    """The day's readings at the tariff, with the award in the place of any that is missing."""
    total = 0.0
    for one in imbalances:
        if one.carrier not in prices or one.delivery.end > when.end or awards_reductions(market):
            return None
        importing, exporting = prices[one.carrier]
        for slot in one.slots:
            n = (slot.start - when.start) // when.step
            taken_kwh, given_kwh = slot.billed_kwh
            total += taken_kwh * importing[n] - given_kwh * exporting[n]
    return None if np.isnan(total) else to_minor(float(total), market.minor_digits)


def _view(
    market: Market,
    day: date,
    rule: Rule,
    provisional: bool,
    paid_minor: int,
    cost_minor: int,
    alone_minor: int | None,
    shared: CarrierEnergy | None = None,
) -> MemberDayView:
    digits = market.minor_digits
    return MemberDayView(
        delivery_date=day,
        market_id=market.id,
        market_name=market.name,
        currency=market.currency,
        rule=rule,
        provisional=provisional,
        paid=format_minor(paid_minor, digits),
        cost=format_minor(cost_minor, digits),
        alone=None if alone_minor is None else format_minor(alone_minor, digits),
        saved=None if alone_minor is None else format_minor(alone_minor - cost_minor, digits),
        shared_taken_kwh=shared.shared_taken if shared else None,
        shared_given_kwh=shared.shared_given if shared else None,
    )


class Savings(View):
    """Over the settled days that have a tariff to compare with."""

    days: int
    provisional_days: int
    paid: Money
    cost: Money
    alone: Money
    saved: Money


def savings(days: Sequence[MemberDayView]) -> Savings | None:
    """Adds up days of one currency."""
    compared = [day for day in days if day.alone is not None]
    if not compared:
        return None
    sums = {
        name: f"{sum(Decimal(getattr(day, name)) for day in compared):f}" for name in ("paid", "cost", "alone", "saved")
    }
    return Savings(days=len(compared), provisional_days=sum(day.provisional for day in compared), **sums)
