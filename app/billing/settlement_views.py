"""A member's settlement, as it is shown."""

from collections.abc import Iterable
from datetime import date, datetime
from fractions import Fraction
from uuid import UUID
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.billing import period
from app.billing.imbalance import Imbalance, Slot, assess
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering.access import metered_member, span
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
    auctions: list[AuctionSettlement]
    unsettled: list[Unsettled]


def get(
    tx: Session, caller: Caller, market_id: UUID, participant_id: UUID, first_day: date, last_day: date
) -> SettlementView:
    market, _ = metered_member(tx, caller, market_id, participant_id)
    found = of_days(tx, market, participant_id, first_day, last_day)
    zone = ZoneInfo(market.timezone)
    auctions = [
        AuctionSettlement(
            auction_id=one.delivery.auction_id,
            delivery_date=one.delivery.day,
            carrier=one.carrier,
            prices_version=one.last.prices_version if one.last else None,
            amount=format_minor(one.total_minor, market.minor_digits),
            slots=[_slot_view(slot, zone) for slot in one.slots],
        )
        for one in found
    ]
    amount = format_minor(sum(one.total_minor for one in found), market.minor_digits)
    return SettlementView(
        currency=market.currency, amount=amount, auctions=auctions, unsettled=unsettled(market, found)
    )


def of_days(tx: Session, market: Market, participant_id: UUID, first_day: date, last_day: date) -> list[Imbalance]:
    found = assess(tx, period.load(tx, market, *span(market, first_day, last_day)), participant_id)
    return [one for one in found if first_day <= one.delivery.day <= last_day]


def unsettled(market: Market, imbalances: Iterable[Imbalance]) -> list[Unsettled]:
    waiting = sorted(
        (one.carrier, slot.start, slot.start + one.delivery.step, slot.reason)
        for one in imbalances
        for slot in one.slots
        if slot.reason
    )
    runs: list[tuple[Carrier, datetime, datetime, str, int]] = []
    for carrier, start, end, reason in waiting:
        if runs and (runs[-1][0], runs[-1][2], runs[-1][3]) == (carrier, start, reason):
            runs[-1] = (carrier, runs[-1][1], end, reason, runs[-1][4] + 1)
        else:
            runs.append((carrier, start, end, reason, 1))
    zone = ZoneInfo(market.timezone)
    return [
        Unsettled(
            market_id=market.id,
            market_name=market.name,
            carrier=carrier,
            starts_at=start.astimezone(zone),
            ends_at=end.astimezone(zone),
            slots=slots,
            reason=reason,
        )
        for carrier, start, end, reason, slots in runs
    ]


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
