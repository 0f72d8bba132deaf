"""A table's time columns, joined into each row's stamp and, where the file has one, its end."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from app.series.options import SeriesOptions
from app.series.stamps import DAY, HOUR, NO_OFFSET, STAMP, Stamps, read_clocks, read_dates, split_stamps, tidy
from app.series.table import Table
from app.series.zones import zone_in
from solvers.errors import invalid

_START = re.compile(r"\b(start|begin|anfang|d[eé]but|inicio)|\b(from|von|van|ab|fra|desde)\b")
_END = re.compile(r"\b(end(e|s|ing|ed|datum|zeit\w*|time|date)?|to|stop|until|till?|bis|tot|fin|eind\w*|hasta|he)\b")
_ZONE_WORD = re.compile(r"time.?zone|zeitzone|\btz\b|\btimes? (are )?in\b", re.I)
_RANGE = re.compile(r"\s+(?:-|to|bis)\s+|\s*[\u2013\u2014~]\s*|(?<=[\dZ])/(?=\d{4}-)")
_TIGHT_RANGE = re.compile(r"-(?=\d\d?(?::\d\d){0,2}$)")


@dataclass(frozen=True)
class Times:
    stamps: Stamps
    ends: Stamps | None
    heading: str
    zone: tzinfo | None
    """The one that the file names."""
    counted_step: int = 0
    """Where rows are numbered from 1 within each day, the seconds that each stands for."""


@dataclass(frozen=True)
class _Text:
    heading: str
    dates: list[str]
    clocks: list[str]
    counted: bool = False


def side_of(heading: str) -> str | None:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).lower()
    start = bool(_START.search(words))
    end = bool(_END.search(words))
    return None if start == end else "start" if start else "end"


def read_times(table: Table, place: int, options: SeriesOptions, notes: list[str]) -> Times:
    texts = _joined(table, place)
    starts = [text for text in texts if side_of(text.heading) != "end"] or texts
    # Where a file gives both, UTC has no hour that could be mistaken.
    first = min(starts, key=lambda text: str(zone_in(text.heading)) != "UTC")
    others = [text for text in texts if text is not first and side_of(first.heading) != "end"]
    ends = [text for text in others if side_of(text.heading) == "end" or not text.heading]
    last = next((text for text in ends if zone_in(text.heading) == zone_in(first.heading)), ends[0] if ends else None)
    days = read_dates(first.dates, table.lines, first.heading, options, notes)
    zone = None if options.file_timezone else zone_in(first.heading) or _zone_nearby(table)
    bare = np.full(len(days), NO_OFFSET)
    if first.counted:
        if odd := [n for n, text in enumerate(first.clocks) if not re.fullmatch(r"\s*\d{1,3}\s*", text, re.A)]:
            raise invalid(f"line {table.lines[odd[0]]}", "has no whole number for its hour or period")
        counts = np.array(list(map(int, first.clocks)))
        step = 60 * (options.step_minutes or (60 if counts.max() <= 25 else 30 if counts.max() <= 50 else 15))
        if counts.max() * step > DAY + HOUR or (
            counts.max() < 23 and not options.step_minutes and re.search("period|interval", first.heading, re.I)
        ):
            raise invalid("step_minutes", "the numbered periods do not show how long each is; set step_minutes")
        if (
            counts.min() > 0
            and counts.max() * step >= DAY - HOUR
            and (options.stamps or side_of(first.heading)) != "start"
        ):
            return Times(Stamps(days + (counts - 1) * step, bare), None, first.heading, zone, step)
        return Times(Stamps(days + counts * step, bare), None, first.heading, zone)
    clocks = read_clocks(first.clocks, table.lines)
    stamps = Stamps(days + clocks.wall, clocks.offset, clocks.has_24)
    if last is None or last.counted or (zone_in(last.heading) or zone_in(first.heading)) != zone_in(first.heading):
        return Times(stamps, None, first.heading, zone)
    closing = read_clocks(last.clocks, table.lines)
    if last.dates is first.dates:
        wall = days + closing.wall + DAY * (closing.wall <= clocks.wall)
    else:
        both = read_dates(first.dates + last.dates, [*table.lines] * 2, first.heading, options, [])
        wall = both[len(days) :] + closing.wall
    return Times(stamps, Stamps(wall, closing.offset), first.heading, zone)


def _zone_nearby(table: Table) -> tzinfo | None:
    """In a title, or in a column of its own."""
    texts = [text for row in table.titles if _ZONE_WORD.search(text := " ".join(row)[:300])]
    for n, heading in enumerate(table.headings):
        if table.kinds[n] == "text" and _ZONE_WORD.search(heading):
            texts += sorted(set(table.column(n)))[:5]
    zones = {zone for text in texts if (zone := zone_in(text[:300]))}
    if len(zones) > 1:
        raise invalid("file_timezone", "the file names several time zones; set file_timezone")
    return zones.pop() if zones else None


def _joined(table: Table, place: int) -> list[_Text]:
    """A column of times takes the date that stands before it, or else the first one."""
    columns = table.time_columns(place)
    if any(table.kinds[n] == "clock" for n in columns):
        columns = [n for n in columns if table.kinds[n] != "count"]
    dated: dict[int, list[_Text]] = {}
    for n in (n for n in columns if table.kinds[n] == "date"):
        cells, ends = _halves(table.column(n))
        dated[n] = [_Text("start " * bool(ends) + table.headings[n], *split_stamps(cells))]
        if ends:
            own = split_stamps(ends) if STAMP.fullmatch(tidy(ends[0])) else (dated[n][0].dates, ends)
            dated[n].append(_Text("end", *own))
    if not dated:
        raise invalid("column", "the values have no column of dates beside them")
    timed = {n for n, texts in dated.items() if len(texts) > 1 or len(set(texts[0].clocks)) > 1}
    texts = [text for n in sorted(timed) for text in dated[n]]
    for n in (n for n in columns if n not in dated):
        owner = max((m for m in dated if m < n), default=min(dated))
        if owner not in timed:
            cells, ends = _halves(table.column(n))
            if blank := [line for line, cell in zip(table.lines, cells, strict=True) if not cell.strip()]:
                raise invalid(f"line {blank[0]}", "has no time")
            heading = f"{'start ' * bool(ends)}{table.headings[owner]} {table.headings[n]}".strip()
            texts.append(_Text(heading, dated[owner][0].dates, cells, table.kinds[n] == "count"))
            texts += [_Text("end", dated[owner][0].dates, ends)] if ends else []
    return texts or [texts[0] for texts in dated.values()]


def _halves(cells: list[str]) -> tuple[list[str], list[str]]:
    """Splits ranges. In 00:00-05:00 the dash may begin an offset, but an offset does not change from row to row."""
    tight = {cell[found.end() :] for cell in cells[:8] if (found := _TIGHT_RANGE.search(cell)) and not _is_date(cell)}
    pattern = _RANGE if _RANGE.search(cells[0][:100]) else _TIGHT_RANGE if len(tight) > 2 else None
    if pattern is None:
        return cells, []
    parts = [cell.split(" - ") if " - " in cell else pattern.split(cell[:100]) for cell in cells]
    return [part[0] for part in parts], [part[1] if len(part) == 2 else "?" for part in parts]


def _is_date(cell: str) -> bool:
    return bool((found := STAMP.fullmatch(tidy(cell))) and not found[2])
