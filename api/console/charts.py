"""A chart as data for static/charts.js, and as a CSV file. Importing this gives the templates both filters."""

import math
import re
from base64 import b64encode
from datetime import date
from typing import Any

from app.core.downloads import Cell, to_csv
from app.markets.markets import plain_day
from solvers.explain.charts import Axis, Chart, Trace, slot_names
from solvers.horizon import Horizon


def chart_data(chart: Chart) -> dict[str, Any]:
    traces = [
        {
            "name": trace.name,
            "x": [x.isoformat() if isinstance(x, date) else x for x in trace.x],
            "y": _values(chart, trace),
            "style": trace.style,
            "colour": trace.colour,
            "dashed": trace.dashed,
        }
        for trace in chart.traces
    ]
    x = _time_axis(chart.x) if isinstance(chart.x, Horizon) else _axis(chart.x)
    return {"x": x, "y": _axis(chart.y), "traces": traces}


def chart_csv(chart: Chart) -> bytes:
    """One column for each trace where they share their x, and otherwise one row for each point."""
    xs: list[list[Cell]]
    if isinstance(horizon := chart.x, Horizon):
        first = "starts_at"
        starts = [horizon.slot_start(slot) for slot in range(horizon.slots)]
        xs = [[f"{start:%H:%M}" if _is_any_day(horizon) else start for start in starts]]
    else:
        first = _titled(horizon.title, horizon.unit)
        xs = [list(trace.x) for trace in chart.traces] or [[]]
    ys = [_values(chart, trace) for trace in chart.traces]
    if all(x == xs[0] for x in xs):
        columns = [first, *(_titled(trace.name, chart.y.unit) for trace in chart.traces)]
        return to_csv(columns, list(zip(xs[0], *ys, strict=True)))
    rows = [
        (trace.name, *point)
        for trace, x, y in zip(chart.traces, xs, ys, strict=True)
        for point in zip(x, y, strict=True)
    ]
    return to_csv(["Series", first, _titled(chart.y.title, chart.y.unit)], rows)


def chart_file(chart: Chart) -> dict[str, str]:
    """A link's attributes. The link holds the file itself, so it also works on the answer to a POST."""
    name = re.sub(r"\W+", "-", chart.title.lower()).strip("-")
    if isinstance(chart.x, Horizon) and not _is_any_day(chart.x):
        name += f"-{chart.x.start.date()}"
    return {"download": f"{name}.csv", "href": f"data:text/csv;base64,{b64encode(chart_csv(chart)).decode()}"}


def _is_any_day(horizon: Horizon) -> bool:
    return horizon.start == plain_day(60).start


def _time_axis(horizon: Horizon) -> dict[str, Any]:
    edges = [horizon.slot_start(slot) for slot in range(horizon.slots + 1)]
    zones = " and ".join(dict.fromkeys(f"{edge:%Z}" for edge in edges))
    return {
        "kind": "time",
        "title": "Time of day, on the market's clock" if _is_any_day(horizon) else f"Local time ({zones})",
        "slots": slot_names(horizon),
        "slot_minutes": horizon.slot_minutes,
        "edges": [{"minute": 60 * edge.hour + edge.minute, "day": f"{edge.day} {edge:%b}"} for edge in edges],
    }


def _axis(axis: Axis) -> dict[str, Any]:
    return {"kind": axis.kind, "title": _titled(axis.title, axis.unit), "unit": axis.unit, "from_zero": axis.from_zero}


def _titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if title and unit else title or unit


def _values(chart: Chart, trace: Trace) -> list[float | None]:
    count = chart.x.slots if isinstance(chart.x, Horizon) else len(trace.x)
    values = [trace.y] * count if isinstance(trace.y, int | float) else trace.y
    # Fifteen digits keep every amount of money, and drop what binary fractions add to a sum.
    return [None if y is None or not math.isfinite(y) else float(f"{y:.15g}") + 0.0 for y in values]
