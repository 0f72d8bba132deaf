"""Solving on one thread keeps results the same from run to run, and lets workers share a machine."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def one_thread() -> Iterator[None]:
    _reset_highs()
    try:
        with threadpool_limits(1):
            yield
    finally:
        _reset_highs()


def _reset_highs() -> None:
    """HiGHS keeps the thread count of its caller's first solve, and refuses any other: ours, or the program's own."""
    if highs := getattr(sys.modules.get("highspy"), "Highs", None):
        highs.resetGlobalScheduler(True)
