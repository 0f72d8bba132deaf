"""A bid for a 24-hour day, on a day of another length."""

from typing import Any

import numpy as np

from solvers.horizon import MINUTES_PER_DAY, Horizon
from solvers.wall_clock import lay_series


def from_day(document: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    """Each total keeps its place between what the two bounds add up to, so an hour more or less cannot break it."""
    laid: dict[str, Any] = lay_series(document, horizon)
    for carrier, demand in laid["demands"].items():
        usual = _range_kwh(document["demands"][carrier], MINUTES_PER_DAY // horizon.slot_minutes, horizon.hours)
        if (now := _range_kwh(demand, horizon.slots, horizon.hours)) != usual:
            demand["total_kwh"] = float(np.interp(demand["total_kwh"], usual, now))
    return laid


def _range_kwh(demand: dict[str, Any], slots: int, hours: float) -> list[float]:
    return [hours * float(np.full(slots, demand[bound]).sum()) for bound in ("min_kw", "max_kw")]
