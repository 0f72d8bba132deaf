"""Works out a member's imbalance from its latest readings. Stores nothing."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from fractions import Fraction
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.tables import PublishedEntry, in_force
from app.billing.imbalance_prices import CarrierPrices
from app.billing.ledger import LARGEST_POSTING_MINOR
from app.billing.period import Delivery, Period, awards_reductions
from app.billing.tables import Settlement
from app.markets.tables import FormerMember, Member
from app.metering import points
from app.metering.days import MarketDay
from app.metering.meter import Meter, NotMeasured, exact_kwh
from app.metering.stored import latest
from app.metering.tables import MeterUpload, Register
from solvers.fields import CARRIERS, Carrier
from solvers.money import to_minor

NO_PRICES = "the market has no imbalance prices for this carrier"
TOO_LARGE = "the amount is too large for the ledger; look for a price or a reading in the wrong unit"
# A solver may leave this much where it means nothing.
NO_AWARD_KWH = Fraction(1, 10**6)
NOTHING = Fraction()


@dataclass(frozen=True)
class Slot:
    start: datetime
    award_kwh: Fraction
    metered_kwh: Fraction | None = None
    baseline_kwh: Fraction | None = None
    difference_kwh: Fraction | None = None
    price: Fraction | None = None
    reason: str | None = None
    """Why it is unsettled."""
    given_kwh: float = 0.0
    """Before it is netted against what was taken."""

    @property
    def billed_kwh(self) -> tuple[float, float]:
        """Taken and given: the reading, or the award where none is settled."""
        if self.reason:
            return max(float(self.award_kwh), 0), max(-float(self.award_kwh), 0)
        return float(self.metered_kwh or 0) + self.given_kwh, self.given_kwh


@dataclass(frozen=True)
class Imbalance:
    """What one member's deviation in one auction and carrier comes to. This is what is rounded, once."""

    delivery: Delivery
    carrier: Carrier
    slots: list[Slot]
    prices_version: int
    total_minor: int
    last: Settlement | None

    @property
    def due_minor(self) -> int:
        return self.total_minor - (self.last.total_minor if self.last else 0)

    @property
    def kind(self) -> str:
        return "correction" if self.last else "imbalance"

    @property
    def any_settled(self) -> bool:
        return any(slot.reason is None for slot in self.slots)


def assess(tx: Session, period: Period, participant_id: UUID) -> list[Imbalance]:
    """A member's imbalance in each auction and carrier of a period."""
    if not period.owned:
        return []
    market = period.market
    zone = ZoneInfo(period.market.timezone)
    awards = _awards(tx, period, participant_id)
    settled = _last_settlements(tx, period, participant_id)
    memberships = _memberships(tx, market.id, participant_id)
    held = points.of_member(tx, market.id, participant_id)
    uploads = select(MeterUpload.carrier).filter_by(market_id=market.id, participant_id=participant_id)
    metered = {*tx.scalars(uploads.distinct()), *(tenure.carrier for tenure in held), *(key[1] for key in settled)}
    reductions = awards_reductions(market)
    found = []
    for carrier in (one for one in CARRIERS if one in metered or one in awards):
        meter = Meter(latest(tx, market, participant_id, held, carrier, period.start, period.end), zone)
        awarded = awards.get(carrier, {})
        called = _called(awarded)
        award_days = {start.astimezone(zone).date() for start in called} if reductions else None
        for delivery, owned in period.owned.items():
            last = settled.get((delivery.auction_id, carrier))
            kept_version = last.prices_version if last else 0
            corrected_version = period.prices.corrected_on(delivery.day, carrier)
            if own_points := [tenure for tenure in held if tenure.carrier == carrier]:
                belonged = any(tenure.covers(delivery.day) for tenure in own_points)
            else:
                belonged = any(_covers(one, delivery, corrected_version is not None) for one in memberships)
            has_meter = carrier in metered and (belonged or not awarded.keys().isdisjoint(owned))
            starts = [start for start in owned if start in called] if reductions else owned
            # What was settled stays in view even with no slot left, so that it is taken back.
            if not kept_version and (not starts or (not has_meter and called.isdisjoint(starts))):
                continue
            version = corrected_version or kept_version or period.prices.current
            prices = period.prices.versions.get(version, {}).get(carrier)
            slots = [_measured(meter, start, awarded.get(start, NOTHING), award_days) for start in starts]
            slots = [_priced(slot, prices, zone, market.slot_minutes) for slot in slots]
            amount = sum(
                (slot.difference_kwh * slot.price for slot in slots if slot.difference_kwh and slot.price), NOTHING
            )
            total_minor = to_minor(amount, market.minor_digits)
            # A correction can be twice a total, and has two entries.
            if abs(total_minor) > LARGEST_POSTING_MINOR // 4:
                total_minor = 0
                slots = [replace(slot, price=None, reason=slot.reason or TOO_LARGE) for slot in slots]
            found.append(Imbalance(delivery, carrier, slots, version, total_minor, last))
    return sorted(found, key=lambda one: one.delivery.start)


def reductions_delivered(tx: Session, period: Period, participant_id: UUID, when: MarketDay) -> dict[int, Slot]:
    """By their place in a day, a member's slots with an award to reduce, each held against its baseline."""
    market = period.market
    zone = ZoneInfo(market.timezone)
    awarded = _awards(tx, period, participant_id)["electricity"]
    held = points.of_member(tx, market.id, participant_id)
    meter = Meter(latest(tx, market, participant_id, held, "electricity", period.start, period.end), zone)
    called = _called(awarded)
    award_days = {start.astimezone(zone).date() for start in called}
    starts = enumerate(map(when.slot_start, range(when.slots)))
    return {n: _measured(meter, start, awarded[start], award_days) for n, start in starts if start in called}


def _memberships(tx: Session, market_id: UUID, participant_id: UUID) -> list[Member | FormerMember]:
    former = tx.scalars(select(FormerMember).filter_by(market_id=market_id, participant_id=participant_id))
    present = tx.get(Member, (market_id, participant_id))
    return [*former, present] if present else [*former]


def _covers(membership: Member | FormerMember, delivery: Delivery, is_settled_again: bool) -> bool:
    """An auction may replay the past, so it is enough to have joined by the time of its publishing."""
    if membership.joined_at > max(delivery.published_at, delivery.start):
        return False
    if isinstance(membership, Member):
        return True
    return membership.left_at > delivery.start and (is_settled_again or not membership.is_from_log)


def _called(awarded: Mapping[datetime, Fraction]) -> set[datetime]:
    return {start for start, kwh in awarded.items() if abs(kwh) > NO_AWARD_KWH}


def _measured(meter: Meter, start: datetime, award_kwh: Fraction, award_days: set[date] | None) -> Slot:
    """A slot with its reading and its difference from the award, or with the reason why it has none.

    `award_days` is None where awards are energy, and so need no baseline.
    """
    expected: Register | None = None
    if award_days is not None or award_kwh > NO_AWARD_KWH:
        expected = "taken"
    elif award_kwh < -NO_AWARD_KWH:
        expected = "given"
    metered = None
    try:
        metered = meter.net_kwh(start, expected)
        baseline = None if award_days is None else meter.baseline_kwh(start, award_days)
    except NotMeasured as reason:
        return Slot(start, award_kwh, metered, reason=str(reason))
    return Slot(
        start, award_kwh, metered, baseline, metered - (baseline or 0) - award_kwh, given_kwh=meter.given_kwh(start)
    )


def _priced(slot: Slot, prices: CarrierPrices | None, zone: ZoneInfo, slot_minutes: int) -> Slot:
    if slot.difference_kwh is None:
        return slot
    if prices is None:
        return replace(slot, reason=NO_PRICES)
    return replace(slot, price=prices.price(slot.difference_kwh, slot.start.astimezone(zone), slot_minutes))


def _awards(tx: Session, period: Period, participant_id: UUID) -> dict[Carrier, dict[datetime, Fraction]]:
    """A member's awards by carrier and slot, summed over the auctions that share a slot."""
    deliveries = {one.auction_id: one for one in period.nearby}
    entries = select(PublishedEntry.auction_id, PublishedEntry.document).where(
        PublishedEntry.participant_id == participant_id,
        PublishedEntry.auction_id.in_(deliveries),
        in_force(PublishedEntry),
    )
    awards: dict[Carrier, dict[datetime, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for auction_id, document in tx.execute(entries):
        for carrier, series in json.loads(document)["energy_kwh"].items():
            for start, kwh in zip(deliveries[auction_id].slots, series, strict=True):
                awards[carrier][start] += exact_kwh(kwh)
    return awards


def _last_settlements(tx: Session, period: Period, participant_id: UUID) -> dict[tuple[UUID, Carrier], Settlement]:
    auctions = [one.auction_id for one in period.owned]
    query = select(Settlement).where(Settlement.participant_id == participant_id, Settlement.auction_id.in_(auctions))
    return {(row.auction_id, row.carrier): row for row in tx.scalars(query.order_by(Settlement.revision))}
