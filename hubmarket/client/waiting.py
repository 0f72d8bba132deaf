"""Polls an auction, a job or anything else until it ends."""

from collections.abc import Callable
from math import inf
from time import monotonic, sleep
from typing import TypeVar

from hubmarket.client.errors import Failed, StillWaiting
from hubmarket.client.models import AuctionDetail, JobDetail
from solvers.errors import printable

Watched = TypeVar("Watched", AuctionDetail, JobDetail)
Found = TypeVar("Found")
OnProgress = Callable[[str, int, int], None]
FIRST_POLL_SECONDS = 0.03
SLOWEST_POLL_SECONDS = 2.0


def poll(look: Callable[[], Found | None], timeout_seconds: float) -> Found | None:
    """The first thing that `look` finds. None if the time runs out."""
    deadline = monotonic() + timeout_seconds
    pause = FIRST_POLL_SECONDS
    while (found := look()) is None and monotonic() < deadline:
        sleep(pause)
        pause = min(1.3 * pause, SLOWEST_POLL_SECONDS)
    return found


def wait_until(
    wanted: str, subject: str, look: Callable[[], Watched], timeout_seconds: float | None, progress: OnProgress | None
) -> Watched:
    deadline = monotonic() + (inf if timeout_seconds is None else timeout_seconds)
    pause = FIRST_POLL_SECONDS
    while (found := look()).state != wanted:
        if found.state in ("failed", "cancelled"):
            raise Failed(subject, found.state, found.reason and printable(found.reason, 20_000))
        if progress and found.progress:
            progress(found.progress.step, found.progress.done, found.progress.total)
        if (left := deadline - monotonic()) <= 0:
            raise StillWaiting(f"the {subject} is still {found.state} after {timeout_seconds:g} s")
        sleep(min(pause, left))
        pause = min(1.3 * pause, SLOWEST_POLL_SECONDS)
    return found
