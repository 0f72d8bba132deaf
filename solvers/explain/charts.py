"""What a chart shows, without a word on how it is drawn."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

from solvers.fields import CARRIERS
from solvers.horizon import Floats, Horizon

Values = float | Sequence[float | None] | Floats
Style = Literal["step", "stack", "level", "line", "curve", "bar", "points"]
"""Over a horizon: a `step` holds for its slot, a `stack` piles steps up, and a `level` is reached as its slot ends.

A `curve` holds each y from the x before, or from 0, up to its own x.
"""
MOST_TRACES = 10
NOISE = 1e-6


@dataclass(frozen=True)
class Axis:
    title: str
    unit: str = ""
    kind: Literal["number", "log", "date", "name"] = "number"
    from_zero: bool = True


@dataclass(frozen=True)
class Trace:
    name: str
    y: Values
    """Over a horizon, one number stands for every slot. None leaves a gap."""
    x: Sequence[float | str | date] = ()
    """Left out over a horizon."""
    style: Style = "step"
    colour: str | int | None = None
    """A carrier, `main`, `muted` for what is only there to compare with, or a place in the palette."""
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis | Horizon
    """A horizon is labelled by the wall clock of its start's zone: see `Horizon.in_zone`."""
    y: Axis
    traces: Sequence[Trace]
    note: str = ""


def over_horizon(
    title: str, horizon: Horizon, unit: str, series: Mapping[str, Values], note: str = "", style: Style = "step"
) -> Chart:
    """A series that is named after a carrier gets that carrier's colour."""
    traces = [
        Trace(name.capitalize(), y, style=style, colour=name) if name in CARRIERS else Trace(name, y, style=style)
        for name, y in series.items()
    ]
    return Chart(title, horizon, Axis("", unit, from_zero=unit != "°C"), traces, note)


def stacked(title: str, horizon: Horizon, unit: str, series: Iterable[tuple[str, Values]], note: str = "") -> Chart:
    """Leaves out what is 0 throughout, and adds up the smallest series where there are too many to tell apart."""
    arrays = [(name, horizon.array(y)) for name, y in series]  # type: ignore[arg-type]
    arrays = [(name, y) for name, y in arrays if abs(y).max() > NOISE]
    if len(arrays) > MOST_TRACES:
        arrays.sort(key=lambda named: -abs(named[1]).sum())
        rest = [y for _, y in arrays[MOST_TRACES - 1 :]]
        arrays[MOST_TRACES - 1 :] = [(f"{len(rest)} others together", sum(rest, horizon.array(0)))]
    return Chart(title, horizon, Axis("", unit), [Trace(name, y, style="stack") for name, y in arrays], note)


def before_and_after(title: str, horizon: Horizon, before_kw: Values, after_kw: Values, note: str = "") -> Chart:
    traces = [Trace("Before", before_kw, colour="muted", dashed=True), Trace("After", after_kw, colour="electricity")]
    return Chart(title, horizon, Axis("", "kW"), traces, note)


def drawable(charts: Iterable[Chart]) -> list[Chart]:
    """Without the traces that hold no value, and the charts that hold no trace."""
    kept = [replace(chart, traces=[trace for trace in chart.traces if _has_value(trace.y)]) for chart in charts]
    return [chart for chart in kept if chart.traces]


def slot_names(horizon: Horizon) -> list[str]:
    """Each slot from its start to its end. An hour that the clock shows twice carries its zone."""
    edges = [horizon.slot_start(slot) for slot in range(horizon.slots + 1)]
    days = edges[0].date() != edges[-2].date()
    shown = Counter(edge.replace(tzinfo=None) for edge in edges[:-1])
    names = []
    for start in edges[:-1]:
        name = f"{start:%H:%M}\u2013{start + timedelta(minutes=horizon.slot_minutes):%H:%M}"
        name += f" {start:%Z}" if shown[start.replace(tzinfo=None)] > 1 else ""
        names.append(f"{start.day} {start:%b}, {name}" if days else name)
    return names


def _has_value(y: Values) -> bool:
    return isinstance(y, int | float) or any(value is not None for value in y)
