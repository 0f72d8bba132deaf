"""The time limit on a whole clearing. Every call to a solver asks how much of it is left."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solvers.errors import CannotClear

_ends_at: ContextVar[float] = ContextVar("ends_at", default=math.inf)


class _TimeIsUp(Exception):
    """Not a CannotClear, which some steps catch in order to try another way."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises CannotClear if the work inside is cut short."""
    ends_at = time.monotonic() + seconds
    token = _ends_at.set(min(ends_at, _ends_at.get()))
    try:
        yield
    except (_TimeIsUp, CannotClear):
        if time.monotonic() < ends_at:
            raise
        raise CannotClear(
            f"the clearing did not end within its time limit of {seconds:g} seconds; try again when the machine is "
            "less busy, raise the limit, or choose a pricing rule that takes less work"
        ) from None
    finally:
        _ends_at.reset(token)


def seconds_left(at_most: float = math.inf) -> float:
    """How long the next step may take. Ends the clearing if its time is up."""
    left = _ends_at.get() - time.monotonic()
    if left <= 0:
        raise _TimeIsUp
    return min(left, at_most)
