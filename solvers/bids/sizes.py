"""How large a bid is: its measure, and the limit that keeps one bidder's numbers from failing everyone's clearing."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import BaseModel

from solvers.errors import Place, field_path, invalid
from solvers.limits import LARGEST_KW_PER_K, LARGEST_OUTPUT_RATIO, LARGEST_SOLVED_NUMBER
from solvers.mechanism import Measure


def require_solvable_numbers(part: Any, place: Place = ()) -> None:
    """`part` is a validated bid, or what stands at `place` in one."""
    if isinstance(part, BaseModel | dict):
        for name, value in (part if isinstance(part, dict) else vars(part)).items():
            require_solvable_numbers(value, (*place, name))
    elif isinstance(part, float):
        _require_size(abs(part), place)
    elif isinstance(part, list) and part and isinstance(part[0], float):
        _require_size(max(max(part), -min(part)), place)
    elif isinstance(part, list):
        for n, item in enumerate(part):
            require_solvable_numbers(item, (*place, n))


def _require_size(size: float, place: Place) -> None:
    largest = LARGEST_KW_PER_K if str(place[-1]).endswith("_kw_per_k") else LARGEST_SOLVED_NUMBER
    if "outputs" in place:
        largest = LARGEST_OUTPUT_RATIO
    if size > largest:
        raise invalid(field_path(place), f"must be at most {largest:,.0f} in size; give the real limit")


def measure_of(parts_kw: Iterable[tuple[Hashable, Any]], prices: Iterable[float | list[float]]) -> Measure:
    """Parts with the same key, such as a carrier and a side, could all be awarded at once, and so add up."""
    totals_kw: dict[Hashable, Any] = defaultdict(float)
    for key, kw in parts_kw:
        totals_kw[key] = totals_kw[key] + (np.array(kw) if isinstance(kw, list) else kw)
    peaks_kw = (kw.max() if isinstance(kw, np.ndarray) else kw for kw in totals_kw.values())
    sizes = [sum(map(abs, price)) / len(price) if isinstance(price, list) else abs(price) for price in prices]
    return Measure(float(max(peaks_kw, default=0.0)), fmean(sizes) if sizes else None)
