"""Written decimals as whole numbers, so that sums of them are exact."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.horizon import Floats

Wholes = NDArray[Any]
"""int64 where every sum of them is exact even as a float, and Python integers otherwise."""

# No two decimals of up to 15 digits are the same float, so one that reads back as the float is the one written.
SAFE_DIGITS = 15


def as_wholes(numbers: Floats) -> tuple[Wholes, int]:
    """The numbers times a scale that makes them all whole, and that scale."""
    for digits in range(SAFE_DIGITS + 1):
        scale = 10**digits
        wholes = np.rint(numbers * scale)
        if np.abs(wholes).max(initial=0) >= 10**SAFE_DIGITS:
            break
        if np.array_equal(wholes / scale, numbers):
            small = wholes.astype(np.int64)
            return (small if np.abs(wholes).sum() < 2**52 else small.astype(object)), scale
    distinct, which = np.unique(numbers, return_inverse=True)
    ratios = [Decimal(repr(number)).as_integer_ratio() for number in distinct.tolist()]
    scale = math.lcm(*{denominator for _, denominator in ratios})
    return np.array([n * (scale // d) for n, d in ratios], dtype=object)[which], scale


def as_floats(wholes: Wholes, scale: int) -> Floats:
    """The nearest float to each whole number over the scale."""
    return np.asarray(wholes / scale, dtype=np.float64)


def sums(groups: NDArray[np.intp], wholes: Wholes, count: int) -> Wholes:
    totals = np.zeros(count, dtype=wholes.dtype)
    np.add.at(totals, groups, wholes)
    return totals
