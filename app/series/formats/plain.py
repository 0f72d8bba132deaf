"""The table that a format is turned into."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice

from app.series.options import FileLimits
from app.series.sheets import Sheet
from solvers.errors import invalid, printable

MISSING = "missing"
ESTIMATED = "estimated"
LAST_SECOND = 5_700_000_000


def table(name: str, headings: Sequence[str], rows: Iterable[list[str]], limits: FileLimits) -> Sheet:
    """A few bytes can stand for very many rows, so they are counted as they are made."""
    most = min(limits.lines, limits.separators // len(headings))
    body = list(islice(rows, most + 1))
    if len(body) > most:
        raise invalid("file", f"holds more than {most:,} values; split it")
    if not body:
        raise invalid("file", f"is {name}, but holds no values")
    return Sheet([list(headings), *body], name, range(len(body) + 1), has_points=True)


def stamp(seconds: int) -> str:
    """Of seconds since 1970."""
    if not 0 <= seconds < LAST_SECOND:
        raise invalid("file", f"has the time {printable(str(seconds), 30)}, which is not in seconds since 1970")
    return f"{datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


def whole_number(text: str, what: str) -> int:
    try:
        return int(text[:20])
    except ValueError:
        raise invalid("file", f"has '{printable(text, 30)}' as {what}, where a whole number belongs") from None
