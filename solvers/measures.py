"""Adds a bid's parts up into its measure."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from statistics import fmean
from typing import Any

import numpy as np

from solvers.mechanism import Measure


def measure_of(parts_kw: Iterable[tuple[Hashable, Any]], prices: Iterable[float | list[float]]) -> Measure:
    """Parts with the same key, such as a carrier and a side, could all be awarded at once, and so add up."""
    totals_kw: dict[Hashable, Any] = defaultdict(float)
    for key, kw in parts_kw:
        totals_kw[key] = totals_kw[key] + (np.array(kw) if isinstance(kw, list) else kw)
    peaks_kw = (kw.max() if isinstance(kw, np.ndarray) else kw for kw in totals_kw.values())
    sizes = [sum(map(abs, price)) / len(price) if isinstance(price, list) else abs(price) for price in prices]
    return Measure(float(max(peaks_kw, default=0.0)), fmean(sizes) if sizes else None)
