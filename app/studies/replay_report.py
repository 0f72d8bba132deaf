"""A replay as a CSV file, or as one page for a board to read and print, which needs no script and no other file."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from app.core.downloads import CSV, Cell, Download, to_csv
from solvers.replay.answer import WAY_TITLES, Replay, WayName

Format = Literal["html", "csv"]
COLUMNS = ("way", "member", "currency", "cost", "saved", "self_sufficiency", "peak_kw", "par", "operator_deficit")


@dataclass(frozen=True)
class Bar:
    label: str
    amount: str
    left_percent: float
    width_percent: float


def render(replay: Replay, form: Format) -> Download:
    name = f"replay-{replay.first_day}-{replay.last_day}.{form}"
    if form == "csv":
        return Download(name, CSV, to_csv(COLUMNS, _rows(replay)))
    page = _page().render(replay=replay, best=best_way(replay), titles=WAY_TITLES, bars=_bars)
    return Download(name, "text/html; charset=utf-8", page.encode(), inline=True)


def best_way(replay: Replay) -> WayName | None:
    """The first that saves most, less any deficit. A way in which nobody loses comes before the others."""
    ranks = {
        name: (not way.losers, Decimal(way.saved) - Decimal(way.operator_deficit))
        for name, way in replay.ways.items()
        if Decimal(way.saved) > Decimal(way.operator_deficit)
    }
    return max(ranks, key=ranks.__getitem__, default=None)


def _rows(replay: Replay) -> list[list[Cell]]:
    """A row without a member is the whole community's."""
    rows: list[list[Cell]] = []
    for name, way in replay.ways.items():
        figures: list[Cell] = [way.self_sufficiency, way.peak_kw, way.par, Decimal(way.operator_deficit)]
        rows.append([name, None, replay.currency, Decimal(way.cost), Decimal(way.saved), *figures])
        for member, own in way.members.items():
            rows.append([name, member, replay.currency, Decimal(own.cost), Decimal(own.saved), None, None, None, None])
    limit = replay.perfect_foresight
    rows.append(
        ["perfect_foresight", None, replay.currency, Decimal(limit.cost), Decimal(limit.saved), None, None, None, None]
    )
    return rows


def _bars(amounts: Mapping[str, str]) -> list[Bar]:
    """On one scale that includes zero."""
    lowest = min(0.0, *map(float, amounts.values()))
    span = max(0.0, *map(float, amounts.values())) - lowest or 1.0
    return [
        Bar(label, amount, 100 * (min(float(amount), 0) - lowest) / span, 100 * abs(float(amount)) / span)
        for label, amount in amounts.items()
    ]


@cache
def _page() -> Template:
    loader = PackageLoader("app.studies", "templates")
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters["money"] = lambda amount: f"{Decimal(amount):,f}"
    pages.filters["percent"] = lambda share: "" if share is None else f"{share:.1%}"
    pages.filters["day"] = lambda day: f"{day.day} {day:%B %Y}"
    return pages.get_template("replay.html")
