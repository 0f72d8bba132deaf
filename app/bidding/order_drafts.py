"""A bid from a table of orders."""

import re
from collections import defaultdict
from typing import Any

from app.bidding.order_times import SPELLINGS, SlotFinder
from app.bidding.targets import Target
from app.core.errors import Conflict
from app.core.views import View
from app.series.numbers import DecimalMark
from app.series.records import read_records
from app.series.sheets import read_sheet
from solvers.errors import InvalidInput, Problem, invalid
from solvers.fields import Model, Name

MOST_LINES_NAMED = 10


class TableOptions(Model):
    decimal: DecimalMark | None = None
    """The decimal mark, where the file leaves it open."""
    encoding: Name | None = None
    sheet: Name | None = None


class OrderDraft(View):
    bid: dict[str, Any]
    """Not sent: review it, then PUT it."""
    method: list[str]
    warnings: list[str]


def draft(target: Target, content: bytes, options: TableOptions) -> OrderDraft:
    """`app.drafts.targets` gives a target to those who may bid."""
    layout = target.mechanism.order_table
    if layout is None:
        raise Conflict(f"a table of orders makes no bid for this kind of market ({target.mechanism.title})")
    currency = target.terms.currency
    spellings = {column: [one.format(currency=currency) for one in more] for column, more in layout.spellings.items()}
    sheet = read_sheet(content, options.encoding, options.sheet)
    table = read_records(sheet, SPELLINGS | spellings, layout.required, options.decimal)
    if not {"slot", "time"} & set(table.columns):
        raise invalid("headings", "no column is headed time or slot; the table needs one of them")
    if not table.records:
        raise invalid("file", "has headings but no orders")
    finder = SlotFinder(target)
    orders = []
    lines = []
    remarks = defaultdict(list)
    for row in table.records:
        slots = finder.slots(row)
        order = layout.order(row)
        orders += [{"slot": slot, **order} for slot in slots]
        lines += [row.line] * len(slots)
        for remark in filter(None, (layout.remark(order), _clock_remark(slots))):
            remarks[remark].append(row.line)
    try:
        target.vet({"orders": orders})
    except InvalidInput as error:
        raise InvalidInput(*dict.fromkeys(_by_line(problem, lines) for problem in error.problems)) from None
    warnings = [f"{_named(found)}: {remark}." for remark, found in remarks.items()]
    if table.ignored:
        warnings.append(f"These columns are not known, and were left out: {', '.join(table.ignored)}.")
    read = f"Read {len(table.records):,} lines of {sheet.format}, with the decimal mark '{table.records[0].mark}'."
    when = f"Times are the starts of slots in {target.timezone}." if "time" in table.columns else "Slots count from 0."
    return OrderDraft(bid={"orders": orders}, method=[read, when], warnings=warnings)


def _clock_remark(slots: list[int]) -> str | None:
    if not slots:
        return "left out, since the clock skips that time"
    return "the clock shows that time more than once, so the order stands in each such slot" if slots[1:] else None


def _by_line(problem: Problem, lines: list[int]) -> Problem:
    if found := re.fullmatch(r"orders\[(\d+)]\.?(.*)", problem.field):
        return Problem(f"line {lines[int(found[1])]}, {found[2]}".removesuffix(", "), problem.cause)
    return problem


def _named(lines: list[int]) -> str:
    more = f" and {len(lines) - MOST_LINES_NAMED:,} more" if len(lines) > MOST_LINES_NAMED else ""
    return f"Line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:MOST_LINES_NAMED]))}{more}"
