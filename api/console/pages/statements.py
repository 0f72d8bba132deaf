"""A participant's statement: on the page, to print, or as a file."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from fastapi import Response

from api.console.pages.members import named_in
from api.console.visits import Visit, Visiting, console_router
from app.billing import statement_files, statements
from app.billing.ledger import KIND_NAMES
from app.billing.statements import CurrencyAccount, Statement
from app.reports.month_end import month_of, previous_month

router = console_router()


@router.get("/statements")
def statement_page(visit: Visiting) -> Response:
    statement = None
    _fill_in(visit)
    if visit.form.text("participant"):
        with visit.form.catching():
            statement = _statement(visit)
    months = statement and (previous_month(statement.first_day), _month_after(statement.last_day))
    return visit.page(
        "records/statement.html", statement=statement, months=months, kinds=KIND_NAMES, by_month=_by_month
    )


@router.get("/statements/file.{form}")
def statement_file(form: statement_files.Format, visit: Visiting) -> Response:
    _fill_in(visit)
    return visit.download(statement_files.render(_statement(visit), form))


def _by_month(statement: Statement, account: CurrencyAccount) -> list[tuple[date, date, str]]:
    """Each month's first and last day in the period, and the sum of its entries."""
    sums: dict[date, Decimal] = defaultdict(Decimal)
    for line in account.lines:
        day = (line.posted_on or line.delivery_date) if statement.by == "posting" else line.delivery_date
        sums[day.replace(day=1)] += Decimal(line.amount)
    return [
        (max(first, statement.first_day), min(month_of(first)[1], statement.last_day), f"{total:f}")
        for first, total in sorted(sums.items())
    ]


def _fill_in(visit: Visit) -> None:
    """The reader's own statement for this month, until it asks for another."""
    first_day, last_day = month_of(visit.today)
    own = "" if visit.caller.is_operator else visit.caller.name
    visit.form.values = {"participant": own, "from": str(first_day), "to": str(last_day), **visit.form.values}


def _statement(visit: Visit) -> Statement:
    with visit.db.reading() as tx:
        whose = named_in(tx, visit, "participant")
        by: statements.Basis = "posting" if visit.form.text("by") == "posting" else "delivery"
        return statements.get(tx, visit.caller, whose, visit.form.day("from"), visit.form.day("to"), by=by)


def _month_after(day: date) -> tuple[date, date]:
    return month_of(month_of(day)[1] + timedelta(1))
