"""Dates and times as text. Each distinct date and each distinct time is parsed once, which makes a long file quick."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from app.series.options import FIRST_YEAR, LAST_YEAR, SeriesOptions
from solvers.errors import InvalidInput, invalid, printable

Ints = NDArray[np.int64]
DAY = 86_400
HOUR = 3_600
NO_OFFSET = 10**6
EPOCH_DAY = date(1970, 1, 1).toordinal()
LONGEST_SPAN_YEARS = 50
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
ZONE_HOURS |= {
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_MONTHS = [
    "j[aä]n",
    "f[eé][bv]",
    "m[aä]r|mrz",
    "a[pv]r",
    "ma[yi]",
    "jun",
    "jul",
    "aug",
    "sep",
    "o[ck]t",
    "nov",
    "d[eé][cz]",
]
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-zä]{{0,6}}\.?"
# Any word counts as a weekday's name, so that every language is read. Only those that head a sum do not.
_WEEKDAY = r"(?!(?:sub|tages)?(?:tota|sum|som|ges|yht))[^\W\d_]{1,15}(?:-feira)?\.?"
_DATE = (
    rf"(?:{_WEEKDAY},? )?"
    r"(\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?[日.]?|\d\d?(?:[-/]\d\d?[-/]|\. ?\d\d?\. ?)(?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])|\d\d?/\d\d?|\d\d?\.\d\d?\."
    rf"|\d\d?\.?[- ]{_NAME}[- ](?:\d{{4}}|\d\d)|{_NAME} \d\d?,? \d{{4}})"
)
_CLOCK = (
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)([.,]\d{1,9})?)?)? ?(?:([ap])\.?m\.?|uhr|h)? ?"
    rf"\(?({'|'.join(ZONE_HOURS)})?(?:([-+])(\d\d?):?(\d\d)?)?\)?"
)
DATE = re.compile(_DATE, re.I)
CLOCK = re.compile(_CLOCK, re.I)
_BEFORE_COMPACT_TIME = r"(?<=\d{8}):?(?=(?:[01]\d|2[0-4])(?::?[0-5]\d){0,2}(?:[^\d.,]|$))"
_WEEKDAY_AFTER = r"(?: ?\([^\W\d_]{1,15}\.?\)| [^\W\d_]{2,15}\.?(?=,? \d|$))?"
STAMP = re.compile(rf"{_DATE}{_WEEKDAY_AFTER}(?:(?:T|,? +|_|{_BEFORE_COMPACT_TIME})(\d.*))?", re.I)
_TAIL = re.compile(r"[ T]\d.*|")


@dataclass(frozen=True)
class Stamps:
    wall: Ints
    """Seconds since 1970 on the file's clock."""
    offset: Ints
    """Seconds ahead of UTC where the stamp says so, or NO_OFFSET."""
    has_24: bool = False


def commonest(numbers: Ints) -> int:
    distinct, counts = np.unique(numbers, return_counts=True)
    return int(distinct[counts.argmax()])


def tidy(cell: str) -> str:
    return " ".join(cell.replace("\u2212", "-").replace("\u200b", "").split()).lstrip("'=").strip('"')


def commonest_step(seconds: Ints) -> int:
    """Between distinct times, in any order. It is 0 where there is only one."""
    gaps = np.diff(np.sort(seconds)).astype(np.int64)
    return commonest(gaps[gaps > 0]) if gaps.any() else 0


def split_stamps(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """The dates and the times. A cell that is no stamp comes back whole, as a date that will be refused."""
    if first := STAMP.fullmatch(cells[0]):
        cut = first.end(1)
        # Equal texts share one string, so that a long file stays within the processor's cache.
        share = dict[str, str]().setdefault
        dates = [share(text := cell[:cut], text) for cell in cells]
        times = [share(text := cell[cut:], text) for cell in cells]
        if all(map(DATE.fullmatch, set(dates))) and all(map(_TAIL.fullmatch, set(times))):
            return dates, times
    found = [STAMP.fullmatch(cell) or STAMP.fullmatch(tidy(cell)) for cell in cells]
    return [m[1] if m else c for m, c in zip(found, cells, strict=True)], [(m and m[2]) or "" for m in found]


def read_clocks(times: Sequence[str], lines: Sequence[int]) -> Stamps:
    """Seconds since midnight."""
    known = {text: _clock(text) for text in dict.fromkeys(times)}
    if bad := [text for text, clock in known.items() if clock is None]:
        raise _unreadable(bad[0], times, lines, "time")
    places = {text: place for place, text in enumerate(known)}
    table = np.array(list(known.values()), dtype=np.int64)
    clocks = table[np.fromiter(map(places.__getitem__, times), np.int64, len(times))]
    return Stamps(clocks[:, 0], clocks[:, 1], bool((table[:, 0] == DAY).any()))


def _clock(text: str) -> tuple[int, int] | None:
    if not (found := CLOCK.fullmatch(tidy(text).removeprefix("T") or "0")):
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if found[5]:
        hour = hour % 12 + 12 * (found[5].lower() == "p") if hour <= 12 else 99
    seconds = hour * HOUR + minute * 60 + second + round(float((found[4] or "0").replace(",", ".")))
    offset = ZONE_HOURS.get(found[6].upper(), 0) * HOUR if found[6] else NO_OFFSET
    if found[7]:
        offset = int(f"{found[7]}1") * (int(found[8]) * HOUR + int(found[9] or 0) * 60)
    fits = seconds <= DAY and minute < 60 and second < 60 and (offset == NO_OFFSET or abs(offset) <= 14 * HOUR)
    return (seconds, offset) if fits else None


def read_days(cells: Sequence[str], lines: Sequence[int], date_order: Literal["dmy", "mdy"] | None) -> list[date]:
    """The days of a list's cells. The order of day and month is settled once for all, and is never guessed."""
    guesses: list[str] = []
    dates, _ = split_stamps(cells)
    seconds = read_dates(dates, lines, "", SeriesOptions(date_order=date_order), guesses)
    if guesses:
        raise invalid("date_order", "the dates may have the day or the month first; set date_order to dmy or mdy")
    return [date.fromordinal(EPOCH_DAY + at // DAY) for at in seconds.tolist()]


def read_dates(
    dates: Sequence[str], lines: Sequence[int], heading: str, options: SeriesOptions, notes: list[str]
) -> Ints:
    """Midnights. The order of day and month is settled once for the whole column."""
    texts = {text: found[1] if (found := DATE.fullmatch(tidy(text))) else "" for text in dict.fromkeys(dates)}
    if bad := [text for text, plain in texts.items() if not plain]:
        raise _unreadable(bad[0], dates, lines, "date")
    stated = (
        "mdy"
        if re.search(r"mm\W?dd\W?yy", heading, re.I)
        else "dmy"
        if "ddmm" in re.sub(r"\W", "", heading.lower())
        else None
    )
    chosen = options.date_order or stated
    readings = {
        order: [_day(text, order, options.year) for text in texts.values()]
        for order in ([chosen] if chosen else ["dmy", "mdy"])
    }
    possible = [days for days in readings.values() if all(days)]
    if not possible:
        nearest = min(readings.values(), key=lambda days: days.count(0))
        raise _unreadable(list(texts)[nearest.index(0)], dates, lines, "date")
    days = possible[0]
    if days != possible[-1] and not all("." in text for text in texts.values()):
        days = _consecutive(possible, next(iter(texts)), notes)
    if options.year:
        notes.append(f"Every date is laid onto the year {options.year}.")
    if max(days) - min(days) > LONGEST_SPAN_YEARS * 366:
        raise invalid("file", f"its dates span more than {LONGEST_SPAN_YEARS} years")
    seconds = {text: (day - EPOCH_DAY) * DAY for text, day in zip(texts, days, strict=True)}
    return np.fromiter(map(seconds.__getitem__, dates), np.int64, len(dates))


def _consecutive(readings: list[list[int]], example: str, notes: list[str]) -> list[int]:
    day_first, month_first = (sum(b - a == 1 for a, b in pairwise(sorted(days))) for days in readings)
    if bool(day_first) == bool(month_first):
        raise invalid(
            "date_order", f"'{printable(example)}' may have the day or the month first; set date_order to dmy or mdy"
        )
    notes.append(
        f"The {'day' if day_first else 'month'} is taken to come first: only then do the dates follow each other."
    )
    return readings[0 if day_first else 1]


def _day(text: str, order: str, given_year: int | None) -> int:
    """The day's ordinal, or 0 where there is no such day."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    numbers = [int(part) for part in parts]
    if len(parts) == 2 and (named := [n for n, name in enumerate(_MONTHS, 1) if re.search(name, text, re.I)]):
        day = numbers[0]
        month = named[0]
        year = numbers[1]
    elif len(parts[0]) == 4:
        year, month, day = numbers
    elif len(parts) == 2 and not given_year:
        raise invalid("year", f"'{printable(text)}' has no year; set year")
    else:
        day, month = numbers[:2] if order == "dmy" else numbers[1::-1]
        year = numbers[-1]
    year = given_year or (year if year > 99 else year + (2000 if year < 70 else 1900))
    try:
        return date(year, month, day).toordinal() if FIRST_YEAR <= year <= LAST_YEAR else 0
    except ValueError:
        return 0


def _unreadable(text: str, cells: Sequence[str], lines: Sequence[int], what: str) -> InvalidInput:
    hint = f" from {FIRST_YEAR} to {LAST_YEAR} in the order of the others" if what == "date" else ""
    return invalid(f"line {lines[cells.index(text)]}", f"'{printable(text.strip(), 60)}' is no {what}{hint}")
