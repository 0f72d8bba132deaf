"""The days that a run invoices: its own, and those of earlier runs, for which more may have been posted since."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session

from app.billing.invoices.tables import InvoiceRun
from app.billing.tables import Posting
from app.metering.days import each_day


@dataclass(frozen=True)
class Period:
    first_day: date
    last_day: date


def is_invoiced_in(period: Period) -> ColumnElement[bool]:
    """For a posting."""
    day = Posting.delivery_date
    was_closed = exists().where(InvoiceRun.first_day <= day, day <= InvoiceRun.last_day)
    return (day <= period.last_day) & ((day >= period.first_day) | was_closed)


def by_month(tx: Session, period: Period) -> dict[date, list[date]]:
    """The closed days of each month up to the period's last, under the month's first day."""
    runs = tx.execute(select(InvoiceRun.first_day, InvoiceRun.last_day).distinct())
    days = {day for first, last in [*runs, (period.first_day, period.last_day)] for day in each_day(first, last)}
    months: dict[date, list[date]] = {}
    for day in sorted(days):
        months.setdefault(day.replace(day=1), []).append(day)
    return {month: own for month, own in months.items() if own[0] <= period.last_day}
