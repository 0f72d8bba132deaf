"""A member's settlement, as it is shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions.tables import Auction, PublishedEntry, in_force
from app.billing import accounting, member_days, period
from app.billing.accounting import Stretch
from app.billing.imbalance import Imbalance, Slot, assess
from app.billing.member_days import MemberDayView, Savings, WholeDay
from app.billing.tables import SettledDay
from app.billing.terms import timeline
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering import points
from app.metering.access import metered_member, span
from app.metering.days import MarketDay, days_of, each_day, market_day
from app.metering.meter import KWH_DECIMALS
from solvers.fields import Carrier
from solvers.money import format_minor


class Unsettled(View):
    """Slots in a row that wait for the same reason."""

    market_id: UUID
    market_name: str
    carrier: Carrier
    starts_at: datetime
    ends_at: datetime
    slots: int
    reason: str
    taken_kwh: float = 0.0
    given_kwh: float = 0.0
    """These two are what the meter has read there."""


class SettledSlot(View):
    starts_at: datetime
    award_kwh: float
    """Over all of the market's auctions that cover the slot."""
    metered_kwh: float | None
    """Taken less given."""
    baseline_kwh: float | None
    difference_kwh: float | None
    """Metered, less any baseline, less the award."""
    price: float | None
    reason: str | None
    """Why the slot is unsettled; null where it is settled."""


class AuctionSettlement(View):
    auction_id: UUID
    delivery_date: date
    carrier: Carrier
    prices_version: int | None
    amount: Money
    """With all corrections. Positive where the member pays."""
    slots: list[SettledSlot]


class SettlementView(View):
    currency: str
    amount: Money
    """All that was posted beyond the auctions' bills."""
    auctions: list[AuctionSettlement]
    """Under the rule `imbalance`."""
    unsettled: list[Unsettled]
    days: list[MemberDayView] = []  # noqa: RUF012
    savings: Savings | None = None


@dataclass(frozen=True)
class MemberPeriod:
    """How a member stands in one market over some days, under whichever rules held."""

    imbalances: list[Imbalance]
    whole_days: list[WholeDay]
    unread: list[MarketDay]
    metered: list[Stretch]
    """Its readings that are not settled."""


def get(
    tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, first_day: date, last_day: date
) -> SettlementView:
    market, _ = metered_member(tx, caller, market_id, participant_id)
    own = of_days(tx, market, participant_id, first_day, last_day)
    found = own.imbalances
    zone = ZoneInfo(market.timezone)
    auctions = [
        AuctionSettlement(
            auction_id=one.delivery.auction_id,
            delivery_date=one.delivery.day,
            carrier=one.carrier,
            prices_version=(one.last.prices_version or None) if one.last else None,
            amount=format_minor(one.total_minor, market.minor_digits),
            slots=[_slot_view(slot, zone) for slot in one.slots],
        )
        for one in found
    ]
    posted_minor = sum(one.total_minor for one in found) + sum(one.posted_minor for one in own.whole_days)
    days = days_view(tx, market, participant_id, own)
    return SettlementView(
        currency=market.currency,
        amount=format_minor(posted_minor, market.minor_digits),
        auctions=auctions,
        unsettled=unsettled(market, own),
        days=days,
        savings=member_days.savings(days),
    )


def of_days(tx: Session, market: Market, participant_id: UUID, first_day: date, last_day: date) -> MemberPeriod:
    found = assess(tx, period.load(tx, market, *span(market, first_day, last_day)), participant_id)
    whole_days = member_days.whole_days(tx, market, participant_id, first_day, last_day)
    metered = accounting.find(tx, market, set(each_day(first_day, last_day)), [participant_id], {participant_id: found})
    settled = {one.view.delivery_date for one in whole_days} | {one.day for one in metered}
    return MemberPeriod(
        imbalances=[one for one in found if first_day <= one.delivery.day <= last_day and one.slots],
        whole_days=whole_days,
        unread=[one for one in _days_due(tx, market, participant_id, first_day, last_day) if one.day not in settled],
        metered=metered,
    )


def of_slots(
    tx: Session, market: Market, participant_id: UUID, carrier: Carrier, start: datetime, end: datetime
) -> MemberPeriod:
    """How a member stands in the auctions and days that a file's slots touch."""
    first_day, last_day = days_of(market, start, end)
    found = assess(tx, period.load(tx, market, start, end), participant_id)
    return MemberPeriod(
        imbalances=[one for one in found if one.carrier == carrier and one.slots],
        whole_days=member_days.whole_days(tx, market, participant_id, first_day, last_day),
        unread=[],
        metered=accounting.find(tx, market, set(each_day(first_day, last_day)), [participant_id]),
    )


def days_view(tx: Session, market: Market, participant_id: UUID, own: MemberPeriod) -> list[MemberDayView]:
    days = member_days.imbalance_days(tx, market, participant_id, own.imbalances)
    return sorted([*days, *(one.view for one in own.whole_days)], key=lambda day: day.delivery_date)


def _days_due(tx: Session, market: Market, participant_id: UUID, first_day: date, last_day: date) -> list[MarketDay]:
    """The days to be settled as a whole that concern a member: by a cleared bid, or by a meter between settled days."""
    terms = timeline(tx, market.id)
    if not terms.ever_settles_whole_days:
        return []
    bids = select(Auction.delivery_date).join(PublishedEntry, PublishedEntry.auction_id == Auction.id)
    bids = bids.where(
        Auction.market_id == market.id, PublishedEntry.participant_id == participant_id, in_force(PublishedEntry)
    )
    days = set(tx.scalars(bids.where(Auction.delivery_date.between(first_day, last_day))))
    first_read, last_read = tx.execute(
        select(func.min(SettledDay.day), func.max(SettledDay.day)).filter_by(market_id=market.id)
    ).one()
    if first_read is not None:
        held = points.of_member(tx, market.id, participant_id)
        between = each_day(max(first_day, first_read), min(last_day, last_read))
        days.update(day for day in between if any(tenure.covers(day) for tenure in held))
    return [market_day(market, day) for day in days if terms.on(day).settles_whole_days]


def _waiting(market: Market, own: MemberPeriod) -> Iterator[tuple[Carrier, datetime, datetime, str, int]]:
    for stretch in own.metered:
        if stretch.reason in accounting.UNCOVERED:
            yield stretch.carrier, stretch.start, stretch.end, stretch.reason, stretch.slots
    for one in own.imbalances:
        for slot in one.slots:
            if slot.reason:
                yield one.carrier, slot.start, slot.start + one.delivery.step, slot.reason, 1
    for day in own.whole_days:
        for carrier, energy in day.energy.items():
            for first, count, reason in energy.waiting:
                when = market_day(market, day.view.delivery_date)
                yield carrier, when.slot_start(first), when.slot_start(first + count), reason, count
    for when in own.unread:
        yield "electricity", when.start, when.end, "no member has a reading for this day yet", when.slots


def unsettled(market: Market, own: MemberPeriod) -> list[Unsettled]:
    runs: list[tuple[Carrier, datetime, datetime, str, int]] = []
    for carrier, start, end, reason, slots in sorted(_waiting(market, own)):
        if runs and (runs[-1][0], runs[-1][2], runs[-1][3]) == (carrier, start, reason):
            runs[-1] = (carrier, runs[-1][1], end, reason, runs[-1][4] + slots)
        else:
            runs.append((carrier, start, end, reason, slots))
    zone = ZoneInfo(market.timezone)
    views = []
    for carrier, start, end, reason, slots in runs:
        read = [
            one for one in own.metered if (one.carrier, one.reason) == (carrier, reason) and start <= one.start < end
        ]
        views.append(
            Unsettled(
                market_id=market.id,
                market_name=market.name,
                carrier=carrier,
                starts_at=start.astimezone(zone),
                ends_at=end.astimezone(zone),
                slots=slots,
                reason=reason,
                taken_kwh=round(sum(one.taken_kwh for one in read), KWH_DECIMALS),
                given_kwh=round(sum(one.given_kwh for one in read), KWH_DECIMALS),
            )
        )
    return views


def _slot_view(slot: Slot, zone: ZoneInfo) -> SettledSlot:
    return SettledSlot(
        starts_at=slot.start.astimezone(zone),
        award_kwh=float(slot.award_kwh),
        metered_kwh=_shown(slot.metered_kwh),
        baseline_kwh=_shown(slot.baseline_kwh),
        difference_kwh=_shown(slot.difference_kwh),
        price=None if slot.price is None else float(slot.price),
        reason=slot.reason,
    )


def _shown(kwh: Fraction | None) -> float | None:
    return None if kwh is None else round(float(kwh), KWH_DECIMALS)
