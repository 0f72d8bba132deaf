"""Keeps one bidder's outsized numbers from failing a clearing for everyone."""

from typing import Any

from pydantic import BaseModel

from solvers.errors import Place, field_path, invalid
from solvers.limits import LARGEST_KW_PER_K, LARGEST_OUTPUT_RATIO, LARGEST_SOLVED_NUMBER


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
