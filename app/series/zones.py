"""From a wall clock to UTC, through the hours that it skips and repeats."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from app.series.stamps import DAY, HOUR, NO_OFFSET, Ints, Stamps
from solvers.errors import invalid
from solvers.fields import known_zone

_FIXED = re.compile(r"(?<![a-z])(?:UTC|GMT) ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d)", re.I)
_NAMED = {
    "CES?T|MES?Z": "Europe/Brussels",
    "EES?T": "Europe/Helsinki",
    "WES?T/WES?T|BST": "Europe/Lisbon",
    "E[SDP]T": "America/New_York",
    "P[SDP]T": "America/Los_Angeles",
    "JST": "Asia/Tokyo",
    "UTC|GMT": "UTC",
}


def zone_named(name: str, field: str) -> tzinfo:
    if fixed := _FIXED.fullmatch(name):
        return timezone(int(f"{fixed[1]}1") * timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0)))
    try:
        known_zone(name)
    except ValueError as error:
        raise invalid(field, str(error)) from None
    return ZoneInfo(name)


def zone_in(heading: str) -> tzinfo | None:
    if fixed := _FIXED.search(heading):
        return zone_named(fixed[0], "file")
    if named := re.search(r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Pacific)(/[\w-]+)+", heading):
        return zone_named(named[0], "file_timezone")
    words = re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", heading).upper()
    return next(
        (ZoneInfo(z) for names, z in _NAMED.items() if re.search(rf"(?<![A-Z])({names})(?![A-Z])", words)), None
    )


def moment(seconds: int, zone: tzinfo = UTC) -> datetime:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(seconds))).astimezone(zone)


@dataclass(frozen=True)
class Clock:
    """A zone's changes around a file's dates. Offset n holds before change n."""

    changes: Ints
    offsets: Ints

    def offset_at(self, utc: Ints) -> Ints:
        return self.offsets[np.searchsorted(self.changes, utc, "right")]

    def to_utc(self, wall: Ints) -> Ints:
        """A skipped or repeated time gets the offset from before the change."""
        settled = self.changes + np.maximum(self.offsets[:-1], self.offsets[1:])
        return wall - self.offsets[np.searchsorted(settled, wall, "right")]


def clock_of(zone: tzinfo, around: Ints) -> Clock:
    def offset(seconds: int) -> int:
        return int((moment(seconds, zone).utcoffset() or timedelta()).total_seconds())

    week = 7 * DAY
    first = int(around.min()) - 3 * DAY
    changes = []
    offsets = [offset(first)]
    for early in range(first, int(around.max()) + 3 * DAY, week):
        if offset(late := early + week) != offsets[-1]:
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if offset(middle) == offsets[-1] else (early, middle)
            changes.append(late)
            offsets.append(offset(late))
    return Clock(np.array(changes, dtype=np.int64), np.array(offsets, dtype=np.int64))


def localize(stamps: Stamps, clock: Clock, are_ends: bool) -> tuple[Ints, NDArray[np.bool_], NDArray[np.bool_]]:
    """The times in UTC, those that the clock skips, and those that may be either pass of a repeated hour."""
    wall = stamps.wall
    bare = stamps.offset == NO_OFFSET
    utc = np.where(bare, clock.to_utc(wall), wall - stamps.offset)
    skipped = np.zeros(len(wall), dtype=bool)
    doubtful = np.zeros(len(wall), dtype=bool)
    order = np.argsort(wall, kind="stable")
    ordered = wall[order]
    for change, before, after in zip(clock.changes, clock.offsets, clock.offsets[1:], strict=False):
        low = change + min(before, after)
        high = change + max(before, after)
        # An end stamp at the change itself is written on either clock.
        at_high = np.diff(np.searchsorted(ordered, [high, high + 1]))[0]
        shift = int(are_ends and (at_high == 0 if after > before else at_high > 1))
        first, last = np.searchsorted(ordered, [low + shift, high + (shift and after < before)])
        inside = order[first:last]
        if after > before:
            skipped[inside] = bare[inside]
            continue
        backwards = order[max(first - 1, 0)] > order[min(last, len(wall) - 1)]
        passes: dict[int, list[int]] = {}
        for row in inside[:: -1 if backwards else 1].tolist():
            passes.setdefault(int(wall[row]), []).append(row)
        for rows in passes.values():
            for row, offset in zip(rows, (before, after), strict=False):
                utc[row] = wall[row] - offset if bare[row] else utc[row]
            doubtful[rows] = bare[rows] & (len(rows) != 2)
    return utc, skipped, doubtful


def standard_time(zone: tzinfo, clock: Clock) -> tzinfo:
    return timezone(timedelta(hours=int(clock.offsets.min()) / HOUR)) if len(clock.changes) else zone
