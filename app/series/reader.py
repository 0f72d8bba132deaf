"""The one way in which a file becomes a series."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import accumulate
from operator import add

import numpy as np

from app.series.asking import showing
from app.series.blocks import table_of
from app.series.choice import choose_columns, choose_rows, has_both_flows, stated_flow
from app.series.formats import read_any
from app.series.intervals import read_intervals
from app.series.options import COLUMN_JOINER, ONE_SERIES, Flow, Gap, Quantity, SeriesOptions, SeriesReport
from app.series.sheets import Sheet
from app.series.slots import slot_means
from app.series.stamps import Ints, commonest
from app.series.table import Table
from app.series.times import read_times
from app.series.values import added_up, read_values
from app.series.zones import moment, zone_named
from solvers.errors import invalid, printable
from solvers.horizon import MINUTES_PER_DAY, Horizon

__all__ = ["FileSeries", "Quantity", "SeriesOptions", "SeriesReport", "read_series"]
MOST_GAPS = 20
_NO_OPTIONS = SeriesOptions()


@dataclass(frozen=True)
class FileSeries:
    values: dict[datetime, float]
    """By the slot's start in UTC, in order. A slot that the file does not fully cover is absent."""
    currency: str | None
    report: SeriesReport

    def on(self, horizon: Horizon) -> list[float | None]:
        return [self.values.get(horizon.slot_start(slot).astimezone(UTC)) for slot in range(horizon.slots)]


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows form no cycles, yet the collector would walk all of them again and again as a long file is split.

    The switch is the whole process's. A thread that finds it off leaves it alone, since the one that turned it off may
    turn it on at any moment. So it always ends up on, and reads that overlap do not add up to one long pause.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@collector_paused()
def read_series(
    content: bytes,
    quantity: Quantity,
    timezone: str,
    slot_minutes: int,
    options: SeriesOptions = _NO_OPTIONS,
    flow: Flow | None = None,
) -> FileSeries:
    """Raises InvalidInput, whose field is the option that settles the matter or the line at fault.

    `flow` says which energy of a meter is wanted. It chooses among columns and rows, and refuses the other direction.
    """
    if not 1 <= slot_minutes <= MINUTES_PER_DAY:
        raise invalid("slot_minutes", f"must lie between 1 and {MINUTES_PER_DAY}")
    zone = zone_named(timezone, "timezone")
    notes: list[str] = []
    sheet = read_any(content, options, ONE_SERIES, notes)
    table = table_of(sheet, notes)
    with showing(table):
        if flow == "net" and has_both_flows(table, options):
            taken = _read(sheet, table, quantity, zone, slot_minutes, options, "taken", list(notes))
            return _netted(taken, _read(sheet, table, quantity, zone, slot_minutes, options, "given", notes))
        return _read(sheet, table, quantity, zone, slot_minutes, options, flow, notes)


def _netted(taken: FileSeries, given: FileSeries) -> FileSeries:
    values = {
        start: round(kwh - given.values[start], 12) for start, kwh in taken.values.items() if start in given.values
    }
    if not values:
        raise invalid("kind", "no slot has both energy taken and energy given; upload each by itself")
    column, *kinds = (given.report.column, *given.report.row_kinds)
    said = f"From that, energy given is taken off: '{', '.join(kinds) or column}'. {len(values):,} slots have both."
    report = taken.report.model_copy(update={"slots": len(values), "sentences": [*taken.report.sentences, said]})
    return FileSeries(values, None, report)


def _require_flow(table: Table, places: list[int], flow: Flow | None) -> None:
    for place in places if flow else ():
        direction, words = stated_flow(table, place) or (None, "")
        if (direction, flow) in (("given", "taken"), ("given", "net"), ("taken", "given")):
            cause = f"'{printable(words, 90)}' is energy {direction}; set kind to {direction}, or choose other values"
            raise invalid("kind", cause)


def _read(
    sheet: Sheet,
    table: Table,
    quantity: Quantity,
    zone: tzinfo,
    slot_minutes: int,
    options: SeriesOptions,
    flow: Flow | None,
    notes: list[str],
) -> FileSeries:
    slot_seconds = slot_minutes * 60
    places, row_kind = choose_columns(table, quantity, options, flow, notes)
    if row_kind and options.rows:
        raise invalid("column", f"no heading holds '{printable(row_kind)}'")
    field = "column" if row_kind else "rows"
    table, kinds, other_kinds = choose_rows(table, places, options.rows or row_kind, field, flow, notes)
    _require_flow(table, places, flow)
    values = added_up(
        [read_values(table, n, quantity, options, sheet.has_points, notes) for n in places], options, notes
    )
    times = read_times(table, places[0], options, notes)
    rows = read_intervals(times, values.numbers, np.fromiter(table.lines, np.int64), quantity, zone, options, notes)
    rows = replace(rows, numbers=rows.values_of(values.numbers, notes))
    starts, means = slot_means(rows, values.unit.summed, zone, slot_seconds)
    if not len(starts):
        raise invalid("file", f"covers no whole slot of {slot_minutes} minutes")
    step = commonest(rows.ends - rows.starts)
    if step > slot_seconds and quantity != "price":
        notes.append("The rows are longer than the slots, so each is spread evenly over its slots.")
    breaks = np.flatnonzero(np.diff(starts) >= 2 * slot_seconds)
    report = SeriesReport(
        format=printable(sheet.format),
        column=printable(COLUMN_JOINER.join(table.headings[n] or f"#{n + 1}" for n in places)),
        row_kinds=kinds,
        other_row_kinds=other_kinds,
        unit=values.unit.name,
        decimal=values.mark,
        stamps=rows.side,
        file_timezone=rows.zone,
        step_minutes=step / 60,
        rows=len(rows.starts),
        empty_rows=int(np.isnan(values.numbers).sum()),
        slots=len(starts),
        first=moment(starts[0], zone),
        last=moment(starts[-1] + slot_seconds, zone),
        missing_slots=int((np.diff(starts)[breaks] // slot_seconds - 1).sum()),
        gaps=[
            Gap(start=moment(starts[n] + slot_seconds, zone), end=moment(starts[n + 1], zone))
            for n in breaks[:MOST_GAPS]
        ],
        assumptions=list(dict.fromkeys(notes)),
        sentences=[],
    )
    # Rounding takes off what converting the unit added, so that 67.90 per MWh is 0.0679.
    numbers = np.round(means * (slot_minutes / 60 if quantity == "kwh" else 1), 12) + 0.0
    return FileSeries(
        dict(zip(_moments(starts), numbers.tolist(), strict=True)),
        values.currency,
        report.model_copy(update={"sentences": _sentences(report, values.currency)}),
    )


def _moments(starts: Ints) -> list[datetime]:
    """By addition, which is several times quicker than building each."""
    gaps = np.diff(starts).tolist()
    steps = {gap: timedelta(seconds=gap) for gap in set(gaps)}
    return list(accumulate(map(steps.__getitem__, gaps), add, initial=moment(starts[0])))


def _sentences(report: SeriesReport, currency: str | None) -> list[str]:
    kinds = f", rows '{', '.join(report.row_kinds[:5])}'" if report.row_kinds else ""
    gaps = ", ".join(f"{gap.start:%Y-%m-%d %H:%M} to {gap.end:%Y-%m-%d %H:%M}" for gap in report.gaps[:3])
    return [
        f"Read as {report.format}, with the decimal mark '{report.decimal}'.",
        f"The values are from column '{report.column}'{kinds} ({' '.join(filter(None, [currency, report.unit]))}).",
        f"{report.rows:,} rows of {report.step_minutes:g} minutes are stamped at their {report.stamps}, "
        f"by {report.file_timezone}." + (f" Rows without a value: {report.empty_rows:,}." if report.empty_rows else ""),
        f"They fill {report.slots:,} slots from {report.first:%Y-%m-%d %H:%M} to {report.last:%Y-%m-%d %H:%M}.",
        f"Slots missing in between: {report.missing_slots:,} ({gaps}{', and more' * (len(report.gaps) > 3)})."
        if gaps
        else "There are no gaps.",
        *report.assumptions,
    ]
