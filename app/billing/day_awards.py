"""What a day's published auctions awarded and billed, laid onto the slots of that day."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from uuid import UUID

import numpy as np
from pydantic import BaseModel
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.results import result_without_entries, summary_of
from app.auctions.tables import PublishedEntry, in_force
from app.bidding.tables import BidVersion, is_latest
from app.billing import period
from app.billing.period import Delivery
from app.markets.tables import Market
from app.metering.days import MarketDay
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.registry import mechanism_named

SECOND = timedelta(seconds=1)


@dataclass
class DayAwards:
    deliveries: list[Delivery]
    """In the order of publishing."""
    award_kwh: dict[Carrier, dict[UUID, Floats]] = field(default_factory=lambda: defaultdict(dict))
    planned_kwh: dict[Carrier, Floats] = field(default_factory=dict)
    """What the market as a whole was to take from outside."""
    billed_minor: Counter[UUID] = field(default_factory=Counter)
    """For everyone who has an entry in a result."""
    own_bidders: set[UUID] = field(default_factory=set)
    """Those with a bid that the platform did not make."""
    external_minor: int = 0


class _Energy(BaseModel):
    """The one field of an entry that matters here. Its schedules are many times as long."""

    energy_kwh: dict[Carrier, list[float]]


def of_day(tx: Session, market: Market, when: MarketDay) -> DayAwards:
    awards = DayAwards(period.published(tx, market, when.start, when.end))
    for delivery in awards.deliveries:
        _add(tx, market, when, delivery, awards)
    return awards


def laid(values: Floats, delivery: Delivery, when: MarketDay, outside: float) -> Floats:
    """For each slot of the day, the value of the auction's slot that holds its start. Elsewhere, `outside`."""
    slots = np.arange(when.slots) + (when.start - delivery.start) // when.step
    covered = (slots >= 0) & (slots < len(values))
    return np.where(covered, values[slots.clip(0, len(values) - 1)], outside)


def laid_kwh(kwh: Floats, delivery: Delivery, when: MarketDay) -> Floats:
    """An auction's slots may be shifted against the day's. Each one's energy is then split between two of them."""
    late_part = ((when.start - delivery.start) % when.step) / when.step
    if not late_part:
        return laid(kwh, delivery, when, 0.0)
    earlier = replace(delivery, start=delivery.start - when.step)
    return (1 - late_part) * laid(kwh, delivery, when, 0.0) + late_part * laid(kwh, earlier, when, 0.0)


def _add(tx: Session, market: Market, when: MarketDay, delivery: Delivery, awards: DayAwards) -> None:
    entries = select(PublishedEntry.participant_id, PublishedEntry.document, PublishedEntry.payment_minor)
    planned: dict[Carrier, Floats] = {}
    paid_minor = 0
    paid_today_minor = 0
    bidders = set()
    for participant_id, document, payment_minor in tx.execute(
        entries.filter_by(auction_id=delivery.auction_id).where(in_force(PublishedEntry))
    ):
        today_minor = _part_of_day(payment_minor, delivery, when)
        awards.billed_minor[participant_id] += today_minor
        bidders.add(participant_id)
        paid_minor += payment_minor
        paid_today_minor += today_minor
        for carrier, series in _Energy.model_validate_json(document).energy_kwh.items():
            kwh = laid_kwh(np.array(series), delivery, when)
            awards.award_kwh[carrier][participant_id] = awards.award_kwh[carrier].get(participant_id, 0.0) + kwh
            planned[carrier] = planned.get(carrier, 0.0) + kwh
    awards.own_bidders |= bidders & _bid_themselves(tx, delivery)
    if outside_kwh := mechanism_named(market.mechanism).outside_kwh:
        outside = outside_kwh(result_without_entries(tx, delivery.auction_id))
        planned = {carrier: laid_kwh(kwh, delivery, when) for carrier, kwh in outside.items()}
    for carrier, kwh in planned.items():
        awards.planned_kwh[carrier] = awards.planned_kwh.get(carrier, 0.0) + kwh
    summary = summary_of(tx, delivery.auction_id)
    awards.external_minor += paid_today_minor - _part_of_day(paid_minor - summary.external_cost_minor, delivery, when)


def _bid_themselves(tx: Session, delivery: Delivery) -> set[UUID]:
    made = select(BidVersion.participant_id).filter_by(auction_id=delivery.auction_id)
    return set(tx.scalars(made.where(BidVersion.site_version.is_(None), BidVersion.sha256.is_not(None), is_latest())))


def _part_of_day(amount_minor: int, delivery: Delivery, when: MarketDay) -> int:
    """An auction that runs past midnight bills each day by its length there. The parts add up exactly."""

    def billed_until(moment: datetime) -> int:
        passed = min(max(moment, delivery.start), delivery.end) - delivery.start
        return round(amount_minor * Fraction(passed // SECOND, (delivery.end - delivery.start) // SECOND))

    return billed_until(when.end) - billed_until(when.start)
