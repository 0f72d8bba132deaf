"""Works out what each closed month owes in charges, and posts the difference from what it was charged before."""

from calendar import monthrange
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from uuid import UUID, uuid4

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.billing import ledger
from app.billing.invoices import charges, closed_days, usage
from app.billing.invoices.charges import SURPLUS_NAME, Charge, ChargeHistory
from app.billing.invoices.closed_days import Period
from app.billing.invoices.items import Item, open_entries
from app.billing.invoices.tables import ChargeEntry, ChargesVersion, InvoiceRun
from app.billing.tables import LedgerEntry, Posting
from app.markets.tables import Market
from app.metering import points
from app.metering.meter import KWH_DECIMALS
from solvers.money import round_to_total, to_minor

UNITS = {"month": "month", "metering_point": "point-month", "kwh": "kWh"}


@dataclass
class _Due:
    unit: str = ""
    against: str = ledger.SURPLUS
    vat_percent: float | None = None
    prices: set[float] = field(default_factory=set)
    quantity: Fraction = Fraction()
    amount: Fraction = Fraction()

    def add(self, charge: Charge, quantity: Fraction) -> None:
        self.unit = UNITS[charge.per]
        self.against = charge.against
        self.vat_percent = charge.vat_percent
        self.prices.add(charge.price)
        self.quantity += quantity
        self.amount += quantity * Fraction(repr(charge.price))


Dues = dict[tuple[UUID, str], _Due]
"""By member and the charge's name."""


def unposted(tx: Session, period: Period, warnings: list[str]) -> list[Item]:
    months = closed_days.by_month(tx, period)
    found: list[Item] = []
    for market in tx.scalars(select(Market).where(Market.id.in_(select(ChargesVersion.market_id)))).all():
        history = charges.history(tx, market.id)
        spans = usage.member_spans(tx, market)
        for month in sorted(_stirred_months(tx, market, history, period, list(months))):
            due = _due(tx, market, history, spans, months[month], warnings)
            found += _steps(tx, market, month, min(months[month][-1], period.last_day), due)
    return found


def _stirred_months(
    tx: Session, market: Market, history: ChargeHistory, period: Period, months: list[date]
) -> set[date]:
    """The period's, those with entries that are not invoiced yet, and those that new charges reach back into."""
    last_run = tx.scalar(select(func.max(InvoiceRun.made_at)))
    new = [one for one in history.versions if last_run is None or (one.set_at or last_run) >= last_run]
    first_day = min([period.first_day, *(one.first_day or date.min for one in new)])
    late = tx.scalars(open_entries(Posting.delivery_date).where(Posting.market_id == market.id).distinct())
    late_months = {day.replace(day=1) for day in late}
    return {month for month in months if month >= first_day.replace(day=1) or month in late_months}


def _due(
    tx: Session, market: Market, history: ChargeHistory, spans: usage.Spans, days: list[date], warnings: list[str]
) -> Dues:
    due: Dues = defaultdict(_Due)
    tenures = points.of_market(tx, market.id)
    days_in_month = monthrange(days[0].year, days[0].month)[1]
    needs_kwh = any(
        one.return_surplus == "by_kwh" or any(charge.per == "kwh" for charge in one.charges)
        for one in map(history.on, days)
    )
    metered = dict(usage.daily_kwh(tx, market, days)) if needs_kwh else {}
    weights: dict[UUID, Fraction] = defaultdict(Fraction)
    # The latest rule for the surplus weighs the whole month: days and kWh cannot be added up.
    returned_days = [day for day in days if history.on(day).return_surplus]
    for day in days:
        members = usage.members_on(day, spans)
        kwh = metered.get(day, {})
        present = set(members)
        held = Counter(one.participant_id for one in tenures if one.covers(day) and one.participant_id in present)
        for charge in history.on(day).charges:
            if charge.per == "kwh":
                counts = {
                    member: _exact(own[charge.energy])
                    for (member, carrier), own in kwh.items()
                    if carrier == charge.carrier
                }
            else:
                counted = held if charge.per == "metering_point" else Counter(members)
                counts = {member: Fraction(count, days_in_month) for member, count in counted.items()}
            for member, quantity in counts.items():
                due[member, charge.name].add(charge, quantity)
        if day in returned_days and history.on(returned_days[-1]).return_surplus == "equally":
            for member in members:
                weights[member] += 1
        elif day in returned_days:
            for (member, _), own in kwh.items():
                weights[member] += _exact(own["taken"] + own["given"])
    return due | _surplus(tx, market, returned_days, weights, warnings)


def _exact(kwh: float) -> Fraction:
    return Fraction(round(kwh * 10**KWH_DECIMALS), 10**KWH_DECIMALS)


def _surplus(tx: Session, market: Market, days: list[date], weights: dict[UUID, Fraction], warnings: list[str]) -> Dues:
    """A deficit stays with the operator."""
    booked = select(func.sum(LedgerEntry.amount_minor)).join(Posting, Posting.id == LedgerEntry.posting_id)
    booked = booked.where(Posting.market_id == market.id, Posting.delivery_date.in_(days))
    booked = booked.where(LedgerEntry.account == ledger.SURPLUS, Posting.kind.not_in(ledger.INVOICING_KINDS))
    surplus_minor = -int(tx.scalar(booked) or 0)
    if surplus_minor <= 0:
        return {}
    if not (whole := sum(weights.values())):
        warnings.append(
            f"the surplus of {market.name} in {days[0]:%B %Y} is kept for now, since nobody has a share yet"
        )
        return {}
    members = sorted(weights)
    shares_minor = round_to_total([surplus_minor * weights[member] / whole for member in members], surplus_minor, 0)
    return {
        (member, SURPLUS_NAME): _Due(amount=Fraction(-minor, 10**market.minor_digits))
        for member, minor in zip(members, shares_minor, strict=True)
    }


def _steps(tx: Session, market: Market, month: date, day: date, due: Dues) -> Iterator[Item]:
    before: dict[tuple[UUID, str], list[ChargeEntry]] = defaultdict(list)
    for row in tx.scalars(select(ChargeEntry).filter_by(market_id=market.id, month=month)):
        before[row.participant_id, row.name].append(row)
    for member, name in sorted(due.keys() | before.keys()):
        rows = before[member, name]
        own = due.get((member, name)) or _Due(rows[0].unit, rows[0].against, rows[0].vat_percent)
        if step_minor := to_minor(own.amount, market.minor_digits) - sum(row.amount_minor for row in rows):
            prices = {*own.prices, *(row.price for row in rows)}
            charge = ChargeEntry(
                participant_id=member,
                market_id=market.id,
                month=month,
                name=name,
                unit=own.unit,
                quantity=round(float(own.quantity) - sum(row.quantity for row in rows), KWH_DECIMALS),
                price=prices.pop() if len(prices) == 1 else None,
                vat_percent=own.vat_percent,
                against=own.against,
                amount_minor=step_minor,
            )
            yield Item(member, market.id, day, kind_of(charge), step_minor, charge=charge)


def kind_of(charge: ChargeEntry) -> str:
    return ledger.REFUND if charge.name == SURPLUS_NAME else ledger.CHARGE


def post(tx: Session, items: Sequence[Item]) -> None:
    """One posting for each charge and month. The caller holds the lock on invoicing."""
    groups: dict[tuple[UUID, date, str], list[ChargeEntry]] = defaultdict(list)
    for item in items:
        if item.charge:
            groups[item.market_id, item.day, item.charge.name].append(item.charge)
    names = participants.names_of(tx, {item.participant_id for item in items})
    for (market_id, day, _), rows in groups.items():
        posting_id = ledger.post_day(
            tx, market_id, day, None, kind_of(rows[0]), f"charge {uuid4()}", lines_of(rows, names)
        )
        for row in rows:
            row.posting_id = posting_id
        tx.add_all(rows)
    tx.flush()


def lines_of(rows: Sequence[ChargeEntry], names: dict[UUID, str]) -> list[ledger.Line]:
    others_minor = Counter[str]()
    for row in rows:
        others_minor[row.against] -= row.amount_minor
    own = [ledger.participant_line(row.participant_id, names[row.participant_id], row.amount_minor) for row in rows]
    return own + [ledger.Line(account, minor) for account, minor in others_minor.items() if minor]
