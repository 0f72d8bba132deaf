"""A participant's statement. Its money is read from the ledger, and never worked out again."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from fractions import Fraction
from typing import Literal
from uuid import UUID

from sqlalchemy import ColumnElement, select, union
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_self_or_operator
from app.accounts.tables import Participant
from app.billing import settlement_views
from app.billing.imbalance import Imbalance, Slot
from app.billing.ledger import ADJUSTMENT, AUCTION_KINDS, CHARGE, PAYMENT, REFUND, VAT, shown_auction_id
from app.billing.member_days import MemberDayView, Savings, WholeDay, savings
from app.billing.settlement_views import Unsettled
from app.billing.tables import Correction, LedgerEntry, Posting
from app.core.database import now
from app.core.errors import NotFound
from app.core.views import Money, View
from app.markets.tables import FormerMember, Market, Member
from app.metering.access import check_days, metered_member
from app.metering.days import day_of
from app.metering.meter import KWH_DECIMALS
from app.metering.tables import MeteringPoint, MeterUpload
from solvers.fields import Carrier
from solvers.money import format_minor

Basis = Literal["delivery", "posting"]
"""Which day puts an entry on a statement. By posting, a statement's amounts never change once its last day is past."""
Row = tuple[LedgerEntry, Posting, Market, str | None]
_PARTS = dict.fromkeys(AUCTION_KINDS, "clearing")
_PARTS |= {ADJUSTMENT: "adjustments", CHARGE: "charges", REFUND: "charges", VAT: "vat"}


class StatementLine(View):
    entry_id: int
    """The ledger entry's id."""
    delivery_date: date
    market_id: UUID
    market_name: str
    auction_id: UUID
    """For a day that was settled without an auction, the id of that day."""
    has_auction: bool = True
    kind: str
    """As in the ledger."""
    amount: Money
    posted_at: datetime
    posted_on: date | None = None
    """That moment's day, on the market's clock."""
    reason: str | None = None
    """The operator's, where the entry puts a mistake right."""


class EarlierLine(StatementLine):
    currency: str


class CurrencyAccount(View):
    currency: str
    clearing: Money
    """The auctions' bills, less any that were reversed."""
    imbalance: Money
    """All that the meters added under any rule, with its corrections."""
    total: Money
    """Positive where the participant pays."""
    lines: list[StatementLine]
    savings: Savings | None = None
    adjustments: Money
    """What the operator posted by hand."""
    charges: Money | None = None
    """Fees, less any surplus that was handed back. Null, as is `vat`, where invoicing has posted none."""
    vat: Money | None = None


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
    days: list[MemberDayView] = []  # noqa: RUF012
    """Each day that has been settled on meter readings."""
    by: Basis = "delivery"
    earlier: list[EarlierLine] = []  # noqa: RUF012
    """By delivery: what was posted in these days for deliveries before them. It is in no total here."""


def get(
    tx: Session,
    caller: Caller,
    participant_id: UUID,
    first_day: date,
    last_day: date,
    market_id: UUID | None = None,
    by: Basis = "delivery",
) -> Statement:
    require_self_or_operator(caller, participant_id)
    check_days(first_day, last_day)
    participant = tx.get(Participant, participant_id)
    if participant is None:
        raise NotFound("there is no such participant")
    if market_id:
        market_ids = {metered_member(tx, caller, market_id, participant_id)[0].id}
    else:
        tables = (Member, FormerMember, MeterUpload, MeteringPoint)
        market_ids = set(
            tx.scalars(union(*(select(one.market_id).filter_by(participant_id=participant_id) for one in tables)))
        )
    by_currency: dict[str, list[Row]] = defaultdict(list)
    earlier = []
    for row in _rows(tx, participant_id, market_id, first_day, last_day):
        _, posting, market, _ = row
        is_delivered = first_day <= posting.delivery_date <= last_day
        is_posted = first_day <= day_of(market, posting.posted_at) <= last_day
        if is_posted if by == "posting" else is_delivered:
            by_currency[market.currency].append(row)
            market_ids.add(market.id)
        elif is_posted and posting.delivery_date < first_day:
            earlier.append(row)
    digits: dict[str, int] = {}
    days = []
    energy = []
    unsettled = []
    for market in tx.scalars(select(Market).where(Market.id.in_(market_ids)).order_by(Market.name, Market.id)).all():
        found = settlement_views.of_days(tx, market, participant_id, first_day, last_day)
        energy += sorted(
            [*_energy(market, found.imbalances), *_day_energy(found.whole_days)], key=lambda row: row.delivery_date
        )
        settled_days = settlement_views.days_view(tx, market, participant_id, found)
        days += settled_days
        if settled_days or any(row[2] is market for row in by_currency.get(market.currency, ())):
            # Markets from before and after a change of the currency's minor unit differ in their digits.
            digits[market.currency] = max(digits.get(market.currency, 0), market.minor_digits)
        unsettled += settlement_views.unsettled(market, found)
    return Statement(
        participant_id=participant_id,
        participant=participant.name,
        first_day=first_day,
        last_day=last_day,
        issued_at=now(tx),
        currencies=[_account(currency, digits[currency], by_currency[currency], days) for currency in sorted(digits)],
        energy=energy,
        unsettled=unsettled,
        days=days,
        by=by,
        earlier=[EarlierLine(**dict(_line(row, row[2].minor_digits)), currency=row[2].currency) for row in earlier],
    )


def may_be_posted_in(first_day: date, last_day: date) -> ColumnElement[bool]:
    """By the clock of any market. The caller narrows it down to that of the posting's own."""
    start = datetime.combine(first_day, time(), UTC) - timedelta(days=1)
    end = datetime.combine(last_day, time(), UTC) + timedelta(days=2)
    return Posting.posted_at.between(start, end)


def _rows(tx: Session, participant_id: UUID, market_id: UUID | None, first_day: date, last_day: date) -> list[Row]:
    """The entries that were delivered in these days, or posted in them by any market's clock. Payments bill nothing."""
    query = (
        select(LedgerEntry, Posting, Market, Correction.reason)
        .join(Posting, Posting.id == LedgerEntry.posting_id)
        .join(Market, Market.id == Posting.market_id)
        .outerjoin(Correction, Correction.id == Posting.correction_id)
        .where(LedgerEntry.participant_id == participant_id, *([Market.id == market_id] if market_id else []))
        .where(Posting.delivery_date.between(first_day, last_day) | may_be_posted_in(first_day, last_day))
        .where(Posting.kind != PAYMENT)
        .order_by(Posting.delivery_date, LedgerEntry.id)
    )
    return [(entry, posting, market, reason) for entry, posting, market, reason in tx.execute(query)]


def _account(currency: str, digits: int, rows: Sequence[Row], days: Sequence[MemberDayView]) -> CurrencyAccount:
    sums_minor = Counter[str]()
    for row in rows:
        sums_minor[_PARTS.get(row[1].kind, "imbalance")] += _minor(row, digits)
    return CurrencyAccount(
        currency=currency,
        clearing=format_minor(sums_minor["clearing"], digits),
        imbalance=format_minor(sums_minor["imbalance"], digits),
        adjustments=format_minor(sums_minor["adjustments"], digits),
        **{part: format_minor(sums_minor[part], digits) for part in ("charges", "vat") if part in sums_minor},
        total=format_minor(sums_minor.total(), digits),
        lines=[_line(row, digits) for row in rows],
        savings=savings([day for day in days if day.currency == currency]),
    )


def _minor(row: Row, digits: int) -> int:
    entry, _, market, _ = row
    return int(entry.amount_minor * 10 ** (digits - market.minor_digits))


def _line(row: Row, digits: int) -> StatementLine:
    entry, posting, market, reason = row
    return StatementLine(
        entry_id=entry.id,
        delivery_date=posting.delivery_date,
        market_id=market.id,
        market_name=market.name,
        auction_id=shown_auction_id(posting),
        has_auction=posting.auction_id is not None,
        kind=posting.kind,
        amount=format_minor(_minor(row, digits), digits),
        posted_at=posting.posted_at,
        posted_on=day_of(market, posting.posted_at),
        reason=reason,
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


def _day_energy(days: Iterable[WholeDay]) -> list[StatementEnergy]:
    return [
        StatementEnergy(
            delivery_date=day.view.delivery_date,
            market_id=day.view.market_id,
            market_name=day.view.market_name,
            carrier=carrier,
            award_kwh=kwh.award,
            metered_kwh=round(kwh.taken - kwh.given, KWH_DECIMALS) if kwh.read_slots else None,
            baseline_kwh=None,
            more_kwh=kwh.more,
            less_kwh=kwh.less,
            unsettled_slots=sum(slots for _, slots, _ in kwh.waiting),
        )
        for day in days
        for carrier, kwh in day.energy.items()
    ]


def _sum_kwh(values: Iterable[Fraction | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(sum(known)), KWH_DECIMALS) if known else None
