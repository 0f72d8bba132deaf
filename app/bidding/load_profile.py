"""The usual day in a load history."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from solvers.errors import invalid
from solvers.horizon import MINUTES_PER_DAY, Floats, is_weekend

LIKE_DAYS = 8
ANY_DAYS = 28
"""Whole weeks, so that weekends weigh what they should."""
FAR_DAYS = 60


@dataclass(frozen=True)
class Profile:
    kw: Floats
    """For each slot of a 24-hour day."""
    days: list[date]
    method: list[str]
    warnings: list[str]


def usual_day(
    history_kw: dict[datetime, float], zone: str, slot_minutes: int, day: date, any_day: bool, most_days: int | None
) -> Profile:
    """The mean of the latest whole days before `day`. Unless it is for `any_day`, of those that are like it."""
    whole, method = _whole_days(history_kw, zone, slot_minutes)
    if not whole:
        raise invalid("file", "has no 24-hour day with a value in every slot, so it shows no usual day")
    days = sorted(whole, reverse=True)
    kind = "days"
    warnings = []
    if not any_day:
        weekend = is_weekend(day)
        wanted = "weekend days" if weekend else "weekdays"
        if like := [one for one in days if is_weekend(one) == weekend]:
            days = like
            kind = wanted
        else:
            warnings.append(f"The history has no whole {wanted}, so other days stand in.")
    if earlier := [one for one in days if one < day]:
        days = earlier
    else:
        days.reverse()
        warnings.append(f"The history has no whole {kind} before {day}, so the first from then on stand in.")
    days = sorted(days[: most_days or (ANY_DAYS if any_day else LIKE_DAYS)])
    if (apart := min(abs((day - one).days) for one in days)) > FAR_DAYS:
        warnings.append(f"The nearest day used is {apart} days from {day}; your load may have changed since.")
    kw = np.mean([whole[one] for one in days], axis=0)
    if exporting := int((kw < 0).sum()):
        warnings.append(f"The usual load is negative in {exporting} of the slots; the bid takes nothing there.")
    mean = f"Each slot is the mean of that time of day over whole {kind}: {len(days)} from {days[0]} to {days[-1]}."
    return Profile(np.maximum(kw, 0.0), days, [mean, *method], warnings)


def _whole_days(
    history_kw: dict[datetime, float], zone: str, slot_minutes: int
) -> tuple[dict[date, list[float]], list[str]]:
    clock = ZoneInfo(zone)
    by_day = defaultdict(list)
    for start, kw in sorted(history_kw.items()):
        by_day[start.astimezone(clock).date()].append(kw)
    changing = [day for day in by_day if _offset(day, clock) != _offset(day + timedelta(days=1), clock)]
    plain = {day: kw for day, kw in by_day.items() if day not in changing}
    whole = {day: kw for day, kw in plain.items() if len(kw) == MINUTES_PER_DAY // slot_minutes}
    notes = [f"Days with missing values are left out: {len(plain) - len(whole)}."] * (len(whole) < len(plain))
    if changing:
        notes.append(f"Days on which the clock changed are left out: {', '.join(map(str, changing))}.")
    return whole, notes


def _offset(day: date, clock: ZoneInfo) -> timedelta | None:
    return datetime(day.year, day.month, day.day, tzinfo=clock).utcoffset()
