"""Where each month's books stand: what members saved, and what is still to be uploaded or invoiced."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.billing.invoices.tables import Invoice, InvoiceRun
from app.billing.ledger import PAYMENT, VAT
from app.billing.tables import Posting, SettledDay
from app.billing.terms import timeline
from app.core.database import now
from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from app.metering.days import day_of
from app.reports.metered import MeteredTotals, metered

Month = tuple[date, date]


@dataclass(frozen=True)
class SavedMonth:
    first_day: date
    last_day: date
    """The last that is settled."""
    totals: MeteredTotals

    @property
    def is_whole(self) -> bool:
        return self.last_day == month_of(self.first_day)[1]


@dataclass(frozen=True)
class MarketMonths:
    latest: list[SavedMonth]
    """The last two that have settled days, the later first."""
    unread_from: date | None
    """The first day of a finished month for which the next meter file is awaited."""


def month_of(day: date) -> Month:
    return day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1])


def previous_month(day: date) -> Month:
    return month_of(day.replace(day=1) - ONE_DAY)


def invoice_path(first_day: date, last_day: date) -> str:
    return f"/invoices?from={first_day}&to={last_day}"


def of_market(tx: Session, caller: Caller, market_id: UUID) -> MarketMonths | None:
    """None where no day is settled as a whole."""
    require_operator(caller)
    last_day = tx.scalar(select(func.max(SettledDay.day)).filter_by(market_id=market_id))
    if last_day is None:
        return None
    market = tx.get_one(Market, market_id)
    months = [month_of(last_day), previous_month(last_day)]
    latest = [
        SavedMonth(first_day, found.days[-1].delivery_date, found.totals)
        for first_day, month_ends in months
        if (found := metered(tx, caller, market, first_day, month_ends))
    ]
    following = last_day + ONE_DAY
    is_awaited = (
        following < day_of(market, now(tx)).replace(day=1) and timeline(tx, market_id).on(following).settles_whole_days
    )
    return MarketMonths(latest, following if is_awaited else None)


def first_to_invoice(tx: Session, today: date) -> Month | None:
    """The first finished month with postings after the last that was invoiced, or what is left of it."""
    issued = select(func.max(InvoiceRun.last_day)).where(select(Invoice.id).filter_by(run_id=InvoiceRun.id).exists())
    invoiced_until = tx.scalar(issued) or date.min
    waiting = (Posting.delivery_date > invoiced_until, Posting.delivery_date < today.replace(day=1))
    day = tx.scalar(select(func.min(Posting.delivery_date)).where(*waiting, Posting.kind.not_in((VAT, PAYMENT))))
    if day is None:
        return None
    first_day, last_day = month_of(day)
    return max(first_day, invoiced_until + ONE_DAY), last_day
