"""The one way in which a file becomes a series."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from operator import add

import numpy as np

from app.series.choice import choose_column, choose_rows
from app.series.intervals import commonest, read_intervals
from app.series.options import Gap, Quantity, SeriesOptions, SeriesReport
from app.series.sheets import read_sheet
from app.series.slots import slot_means
from app.series.stamps import Ints
from app.series.table import find_table
from app.series.times import read_times
from app.series.values import read_values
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
    content: bytes, quantity: Quantity, timezone: str, slot_minutes: int, options: SeriesOptions = _NO_OPTIONS
) -> FileSeries:
    """Raises InvalidInput, whose field is the option that settles the matter or the line at fault."""
    if not 1 <= slot_minutes <= MINUTES_PER_DAY:
        raise invalid("slot_minutes", f"must lie between 1 and {MINUTES_PER_DAY}")
    zone = zone_named(timezone, "timezone")
    slot_seconds = slot_minutes * 60
    notes: list[str] = []
    sheet = read_sheet(content, options.encoding, options.sheet)
    table = find_table(sheet.rows, notes)
    place, row_kind = choose_column(table, quantity, options.column, notes)
    if row_kind and options.rows:
        raise invalid("column", f"no heading holds '{printable(row_kind)}'")
    table, kinds, other_kinds = choose_rows(
        table, place, options.rows or row_kind, "column" if row_kind else "rows", notes
    )
    values = read_values(table, place, quantity, options, sheet.format.endswith("commas"), notes)
    times = read_times(table, place, options, notes)
    rows = read_intervals(times, values.numbers, np.fromiter(table.lines, np.int64), quantity, zone, options, notes)
    starts, means = slot_means(rows, values.unit.summed, zone, slot_seconds)
    if not len(starts):
        raise invalid("file", f"covers no whole slot of {slot_minutes} minutes")
    step = commonest(rows.ends - rows.starts)
    if step > slot_seconds and quantity != "price":
        notes.append("The rows are longer than the slots, so each is spread evenly over its slots.")
    breaks = np.flatnonzero(np.diff(starts) >= 2 * slot_seconds)
    report = SeriesReport(
        format=printable(sheet.format),
        column=printable(table.headings[place] or f"#{place + 1}"),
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
        assumptions=notes,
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
