"""A participant's statement. Its money is read from the ledger, and never worked out again."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from fractions import Fraction
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_self_or_operator
from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.billing import settlement_views
from app.billing.imbalance import Imbalance, Slot
from app.billing.settlement_views import Unsettled
from app.billing.tables import LedgerEntry, Posting
from app.core.database import now
from app.core.errors import NotFound
from app.core.views import Money, View
from app.markets.tables import Market, Member
from app.metering.access import check_days, metered_member
from app.metering.meter import KWH_DECIMALS
from app.metering.tables import MeterUpload
from solvers.fields import Carrier
from solvers.money import format_minor


class StatementLine(View):
    entry_id: int
    """The ledger entry's id."""
    delivery_date: date
    market_id: UUID
    market_name: str
    auction_id: UUID
    kind: str
    """`clearing`, `imbalance` or `correction`."""
    amount: Money
    posted_at: datetime


class CurrencyAccount(View):
    currency: str
    clearing: Money
    imbalance: Money
    """With its corrections."""
    total: Money
    """Positive where the participant pays."""
    lines: list[StatementLine]


class StatementEnergy(View):
    """Positive energy is taken. Where a market awards reductions, only the slots with an award count."""

    delivery_date: date
    market_id: UUID
    market_name: str
    carrier: Carrier
    award_kwh: float
    metered_kwh: float | None
    """Of the slots that have a reading; null where none has."""
    baseline_kwh: float | None
    more_kwh: float
    """Settled as taken above the award."""
    less_kwh: float
    """Settled as taken below the award."""
    unsettled_slots: int


class Statement(View):
    participant_id: UUID
    participant: str
    first_day: date
    last_day: date
    issued_at: datetime
    currencies: list[CurrencyAccount]
    energy: list[StatementEnergy]
    unsettled: list[Unsettled]


def get(
    tx: Session, caller: Caller, participant_id: UUID, first_day: date, last_day: date, market_id: UUID | None = None
) -> Statement:
    require_self_or_operator(caller, participant_id)
    check_days(first_day, last_day)
    participant = tx.get(Participant, participant_id)
    if participant is None:
        raise NotFound("there is no such participant")
    query = (
        select(LedgerEntry, Posting, Auction)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .join(Auction, Auction.id == Posting.auction_id)
        .where(LedgerEntry.participant_id == participant_id, Auction.delivery_date.between(first_day, last_day))
        .order_by(Auction.delivery_date, LedgerEntry.id)
    )
    if market_id:
        market_ids = {metered_member(tx, caller, market_id, participant_id)[0].id}
        query = query.where(Auction.market_id == market_id)
    else:
        joined = select(Member.market_id).filter_by(participant_id=participant_id)
        metered = select(MeterUpload.market_id).filter_by(participant_id=participant_id)
        market_ids = set(tx.scalars(joined.union(metered)))
    by_currency = defaultdict(list)
    for entry, posting, auction in tx.execute(query):
        by_currency[auction.market.currency].append((entry, posting, auction))
        market_ids.add(auction.market_id)
    energy = []
    unsettled = []
    for market in tx.scalars(select(Market).where(Market.id.in_(market_ids)).order_by(Market.name, Market.id)).all():
        found = settlement_views.of_days(tx, market, participant_id, first_day, last_day)
        energy += _energy(market, found)
        unsettled += settlement_views.unsettled(market, found)
    return Statement(
        participant_id=participant_id,
        participant=participant.name,
        first_day=first_day,
        last_day=last_day,
        issued_at=now(tx),
        currencies=[_account(currency, rows) for currency, rows in sorted(by_currency.items())],
        energy=energy,
        unsettled=unsettled,
    )


def _account(currency: str, rows: Sequence[tuple[LedgerEntry, Posting, Auction]]) -> CurrencyAccount:
    # Markets from before and after a change of the currency's minor unit differ in their digits.
    digits = max(auction.market.minor_digits for *_, auction in rows)
    lines = []
    clearing_minor = 0
    total_minor = 0
    for entry, posting, auction in rows:
        minor = entry.amount_minor * 10 ** (digits - auction.market.minor_digits)
        total_minor += minor
        clearing_minor += minor if posting.kind == "clearing" else 0
        lines.append(
            StatementLine(
                entry_id=entry.id,
                delivery_date=auction.delivery_date,
                market_id=auction.market_id,
                market_name=auction.market.name,
                auction_id=auction.id,
                kind=posting.kind,
                amount=format_minor(minor, digits),
                posted_at=posting.posted_at,
            )
        )
    return CurrencyAccount(
        currency=currency,
        clearing=format_minor(clearing_minor, digits),
        imbalance=format_minor(total_minor - clearing_minor, digits),
        total=format_minor(total_minor, digits),
        lines=lines,
    )


def _energy(market: Market, imbalances: Iterable[Imbalance]) -> list[StatementEnergy]:
    days: dict[tuple[date, Carrier], list[Slot]] = defaultdict(list)
    for one in imbalances:
        days[one.delivery.day, one.carrier] += one.slots
    rows = []
    for (day, carrier), slots in days.items():
        differences = [slot.difference_kwh for slot in slots if slot.difference_kwh and not slot.reason]
        rows.append(
            StatementEnergy(
                delivery_date=day,
                market_id=market.id,
                market_name=market.name,
                carrier=carrier,
                award_kwh=_sum_kwh(slot.award_kwh for slot in slots) or 0.0,
                metered_kwh=_sum_kwh(slot.metered_kwh for slot in slots),
                baseline_kwh=_sum_kwh(slot.baseline_kwh for slot in slots),
                more_kwh=_sum_kwh(kwh for kwh in differences if kwh > 0) or 0.0,
                less_kwh=_sum_kwh(-kwh for kwh in differences if kwh < 0) or 0.0,
                unsettled_slots=sum(slot.reason is not None for slot in slots),
            )
        )
    return rows


def _sum_kwh(values: Iterable[Fraction | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(sum(known)), KWH_DECIMALS) if known else None
