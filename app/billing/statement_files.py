"""A statement as a page to print, a CSV file or a workbook."""

from decimal import Decimal
from functools import cache
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from app.billing.ledger import KIND_NAMES
from app.billing.statements import Statement
from app.core.downloads import CSV, XLSX, Cell, Download, Sheet, to_csv, to_xlsx

Format = Literal["html", "csv", "xlsx"]
_SAVINGS = ("paid", "cost", "alone", "saved")
_ENERGY = ("carrier", "award_kwh", "metered_kwh", "baseline_kwh", "more_kwh", "less_kwh", "unsettled_slots")


def render(statement: Statement, form: Format) -> Download:
    name = f"statement-{statement.participant}-{statement.first_day}-{statement.last_day}.{form}"
    if form == "html":
        return Download(name, "text/html; charset=utf-8", _page().render(statement=statement).encode(), inline=True)
    sheets = _sheets(statement)
    return Download(name, XLSX, to_xlsx(sheets)) if form == "xlsx" else Download(name, CSV, _one_table(sheets))


@cache
def _page() -> Template:
    pages = Environment(
        loader=PackageLoader("app.billing", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["money"] = lambda amount: f"{Decimal(amount):,f}"
    pages.globals["kinds"] = KIND_NAMES
    pages.filters["kwh"] = lambda kwh: "" if kwh is None else f"{round(kwh, 3) + 0.0:,.3f}"
    pages.filters["moment"] = lambda moment: f"{moment:%Y-%m-%d %H:%M %Z}"
    return pages.get_template("statement.html")


def _sheets(statement: Statement) -> list[Sheet]:
    whose = (statement.participant, statement.first_day, statement.last_day)
    parts = ["clearing", "imbalance", "total"]
    for part in ("adjustments", "charges", "vat"):
        if any(_amount(getattr(one, part)) for one in statement.currencies):
            parts.append(part)
    totals: list[list[Cell]] = [
        [*whose, one.currency, *(_amount(getattr(one, part)) for part in parts)] for one in statement.currencies
    ]
    entries: list[list[Cell]] = [
        [line.delivery_date, line.market_name, line.kind, Decimal(line.amount), one.currency, line.entry_id]
        for one in statement.currencies
        for line in one.lines
    ]
    energy: list[list[Cell]] = [
        [one.delivery_date, one.market_name, *(getattr(one, key) for key in _ENERGY)] for one in statement.energy
    ]
    unsettled: list[list[Cell]] = [
        [one.market_name, one.carrier, one.starts_at, one.ends_at, one.slots, one.reason] for one in statement.unsettled
    ]
    days: list[list[Cell]] = [
        [
            one.delivery_date,
            one.market_name,
            one.rule,
            "yes" if one.provisional else "no",
            *(_amount(getattr(one, key)) for key in _SAVINGS),
            one.currency,
            one.shared_taken_kwh,
            one.shared_given_kwh,
        ]
        for one in statement.days
    ]
    day_columns = (
        "delivery_date",
        "market",
        "rule",
        "provisional",
        *_SAVINGS,
        "currency",
        "shared_taken_kwh",
        "shared_given_kwh",
    )
    sheets = [
        Sheet("Total", ("participant", "from", "to", "currency", *parts), totals),
        Sheet("Ledger", ("delivery_date", "market", "kind", "amount", "currency", "entry_id"), entries),
        Sheet("Energy", ("delivery_date", "market", *_ENERGY), energy),
        Sheet("Unsettled", ("market", "carrier", "starts_at", "ends_at", "slots", "reason"), unsettled),
    ]
    # Programs that read those four sheets and their columns find more only where there is more to say.
    if any(one.rule != "imbalance" for one in statement.days):
        sheets.append(Sheet("Savings", day_columns, days))
    return sheets + [sheet for sheet in _late_sheets(statement) if sheet.rows]


def _late_sheets(statement: Statement) -> list[Sheet]:
    lines = [*(line for one in statement.currencies for line in one.lines), *statement.earlier]
    earlier: list[list[Cell]] = [
        [one.delivery_date, one.market_name, one.kind, Decimal(one.amount), one.currency, one.entry_id]
        for one in statement.earlier
    ]
    waiting: list[list[Cell]] = [
        [one.market_name, one.carrier, one.starts_at, one.ends_at, one.taken_kwh, one.given_kwh]
        for one in statement.unsettled
        if one.taken_kwh or one.given_kwh
    ]
    return [
        Sheet("Earlier", ("delivery_date", "market", "kind", "earlier_amount", "currency", "entry_id"), earlier),
        Sheet("Reasons", ("entry_id", "reason"), [[one.entry_id, one.reason] for one in lines if one.reason]),
        Sheet(
            "Waiting", ("market", "carrier", "starts_at", "ends_at", "waiting_taken_kwh", "waiting_given_kwh"), waiting
        ),
    ]


def _amount(text: str | None) -> Decimal | None:
    return None if text is None else Decimal(text)


def _one_table(sheets: list[Sheet]) -> bytes:
    """All sheets as one CSV table.

    `record` names a row's sheet. No figure stands twice in a column, so any column can be summed.
    """
    columns = list(dict.fromkeys(column for sheet in sheets for column in sheet.columns))
    rows = [
        [sheet.title.lower(), *map(dict(zip(sheet.columns, row, strict=True)).get, columns)]
        for sheet in sheets
        for row in sheet.rows
    ]
    return to_csv(["record", *columns], rows)
