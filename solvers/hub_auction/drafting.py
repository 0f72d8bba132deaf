"""Hub bids that are made for a bidder: from a usual load, and from its standing bid."""

import math
from typing import Any

import numpy as np

from solvers.bids.drafting import UsualLoad
from solvers.horizon import MINUTES_PER_DAY, Horizon, lay_series


def from_load(load: UsualLoad, horizon: Horizon) -> tuple[dict[str, Any], str]:
    total_kwh = float(f"{horizon.hours * math.fsum(load.share_kw(1)):.12g}")
    bounds = {"min_kw": load.share_kw(1 - load.flexibility), "max_kw": load.share_kw(1 + load.flexibility)}
    meaning = (
        f"The bid takes the usual {total_kwh:,.2f} kWh in all, "
        f"and lets each slot move up or down by {100 * load.flexibility:g}% of its usual load."
    )
    return {"demands": {load.carrier: {"value": load.value, **bounds, "total_kwh": total_kwh}}}, meaning


def from_day(document: dict[str, Any], horizon: Horizon) -> dict[str, Any]:
    """Lays a bid for a 24-hour day onto a horizon.

    On a 23- or 25-hour day, a total halfway between the day's minimum and maximum stays halfway.
    """
    laid: dict[str, Any] = lay_series(document, horizon)
    for carrier, demand in laid["demands"].items():
        usual = _range_kwh(document["demands"][carrier], MINUTES_PER_DAY // horizon.slot_minutes, horizon.hours)
        if (now := _range_kwh(demand, horizon.slots, horizon.hours)) != usual:
            demand["total_kwh"] = float(np.interp(demand["total_kwh"], usual, now))
    return laid


def _range_kwh(demand: dict[str, Any], slots: int, hours: float) -> list[float]:
    return [hours * float(np.full(slots, demand[bound]).sum()) for bound in ("min_kw", "max_kw")]
