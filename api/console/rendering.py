"""The templates, and the filters that give every figure its unit and every time its zone."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context

from api.console.charts import chart_data, chart_file
from solvers.registry import mechanism_named
from solvers.result import Result

NOTHING = "\u2013"
NO_BREAK = "\u00a0"


def number(value: float | None, digits: int = 2, unit: str = "") -> str:
    if value is None:
        return NOTHING
    return _with_unit(f"{round(value, digits) + 0.0:,.{digits}f}", unit)


def money(amount: str | None, currency: str = "") -> str:
    """For posted money, which is text and is never rounded again."""
    return NOTHING if amount is None else _with_unit(f"{Decimal(amount):,}", currency)


def _with_unit(figure: str, unit: str) -> str:
    # A narrow space parts the thousands: a comma or a point would read as a decimal mark to half of Europe.
    return figure.replace(",", "\u202f").replace("-", "\u2212") + (f"{NO_BREAK}{unit}" if unit else "")


def typed_series(series: float | list[float] | None) -> str:
    """As `Form.series` reads it back."""
    return " ".join(map(str, series)) if isinstance(series, list) else "" if series is None else str(series)


def day(value: date) -> str:
    return f"{value:%a} {value.day} {value:%b %Y}".replace(" ", NO_BREAK)


@pass_context
def local(context: Context, moment: datetime | None, zone: str | None = None) -> str:
    """In a market's zone, or else the browser's."""
    if moment is None:
        return NOTHING
    there = moment.astimezone(ZoneInfo(zone or context["visit"].zone))
    return f"{day(there.date())}, {there:%H:%M}{NO_BREAK}{there:%Z}"


def duration(span: timedelta) -> str:
    minutes = int(span.total_seconds() // 60)
    if minutes < 1:
        return "under a minute"
    if minutes >= 48 * 60:
        return f"{minutes // (24 * 60)} days"
    return " ".join(f"{count} {unit}" for count, unit in zip(divmod(minutes, 60), ("h", "min"), strict=True) if count)


def sentence(text: str) -> str:
    """A message from app/ or solvers/, as it stands on a page."""
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")


def words(key: str) -> str:
    return "VCG" if key == "vcg" else key.replace("_", " ").replace(".", " ").capitalize()


def mechanism_title(name: str) -> str:
    return mechanism_named(name).title


def welfare_note(mechanism: str) -> str:
    return mechanism_named(mechanism).display.welfare_note


def applied_rule(result: Result) -> str:
    return words(mechanism_named(result.mechanism).display.applied_rule(result) or "")


def pair_with(labels: Iterable[str], values: Iterable[object]) -> list[tuple[object, str]]:
    """The options of a select."""
    return list(zip(values, labels, strict=True))


@cache
def zones() -> list[str]:
    return sorted(zone for zone in available_timezones() if "/" in zone or zone == "UTC")


templates = Environment(
    loader=PackageLoader("api.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_FILTERS: list[Any] = [
    number,
    money,
    day,
    local,
    duration,
    sentence,
    words,
    mechanism_title,
    welfare_note,
    applied_rule,
    pair_with,
    typed_series,
    chart_data,
    chart_file,
]
templates.filters |= {function.__name__: function for function in _FILTERS}
templates.globals["zones"] = zones
templates.tests["comparable"] = lambda name: bool(mechanism_named(name).pricing_rules)
templates.tests["bids_for_sites"] = lambda mechanism: mechanism_named(mechanism).from_site is not None
