"""Rounds many amounts at once, by the rules of `solvers.money`. Amounts here are in minor units already."""

import numpy as np

from solvers.horizon import Floats
from solvers.settlement.meters import Ints

# The last digits of a float sum must not decide which way an exact half is rounded.
DECIMALS = 5


def nearest(amounts_minor: Floats) -> Ints:
    """Rounds each amount by itself, with halves away from zero."""
    exact = np.round(amounts_minor, DECIMALS)
    return (np.sign(exact) * np.floor(np.abs(exact) + 0.5)).astype(np.int64)


def nearest_sum(amounts_minor: Floats) -> int:
    return int(nearest(np.array([amounts_minor.sum()]))[0])


def to_total(amounts_minor: Floats, total_minor: int) -> Ints:
    """Rounds each amount down or up so that they add up to the total. The largest remainders, then the first, go up."""
    exact = np.round(amounts_minor, DECIMALS)
    units = np.floor(exact).astype(np.int64)
    left = total_minor - int(units.sum())
    if not 0 <= left <= len(units):
        raise ValueError(f"amounts that sum to {exact.sum()} minor units cannot be rounded to {total_minor}")
    units[np.argsort(np.round(units - exact, DECIMALS), kind="stable")[:left]] += 1
    return units


def in_proportion(total: float, weights: Floats) -> Floats:
    """Splits a total by weights that are not negative, or equally where all are 0."""
    whole = weights.sum()
    parts: Floats = total * weights / whole if whole > 0 else np.full(len(weights), total / max(len(weights), 1))
    return parts
