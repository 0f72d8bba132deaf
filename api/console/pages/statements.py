"""A participant's statement: on the page, to print, or as a file."""

from calendar import monthrange
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from fastapi import Response

from api.console.pages.members import named_in
from api.console.visits import Visit, Visiting, console_router
from app.billing import statement_files, statements
from app.billing.ledger import KIND_NAMES
from app.billing.statements import Statement

router = console_router()


@router.get("/statements")
def statement_page(visit: Visiting) -> Response:
    statement = None
    _fill_in(visit)
    if visit.form.text("participant"):
        with visit.form.catching():
            statement = _statement(visit)
    months = statement and (_month(statement.first_day.replace(day=1) - timedelta(1)), _month_after(statement.last_day))
    return visit.page("records/statement.html", statement=statement, months=months, kinds=KIND_NAMES)


@router.get("/statements/file.{form}")
def statement_file(form: statement_files.Format, visit: Visiting) -> Response:
    _fill_in(visit)
    return visit.download(statement_files.render(_statement(visit), form))


def _fill_in(visit: Visit) -> None:
    """The reader's own statement for this month, until it asks for another."""
    first_day, last_day = _month(visit.now.astimezone(ZoneInfo(visit.zone)).date())
    own = "" if visit.caller.is_operator else visit.caller.name
    visit.form.values = {"participant": own, "from": str(first_day), "to": str(last_day), **visit.form.values}


def _statement(visit: Visit) -> Statement:
    with visit.db.reading() as tx:
        whose = named_in(tx, visit, "participant")
        by: statements.Basis = "posting" if visit.form.text("by") == "posting" else "delivery"
        return statements.get(tx, visit.caller, whose, visit.form.day("from"), visit.form.day("to"), by=by)


def _month(day: date) -> tuple[date, date]:
    return day.replace(day=1), day.replace(day=monthrange(day.year, day.month)[1])


def _month_after(day: date) -> tuple[date, date]:
    return _month(_month(day)[1] + timedelta(1))
