"""A hub bid from a usual load."""

import math
from typing import Any

from solvers.bids.drafting import UsualLoad
from solvers.horizon import Horizon


def from_load(load: UsualLoad, horizon: Horizon) -> tuple[dict[str, Any], str]:
    total_kwh = float(f"{horizon.hours * math.fsum(load.share_kw(1)):.12g}")
    bounds = {"min_kw": load.share_kw(1 - load.flexibility), "max_kw": load.share_kw(1 + load.flexibility)}
    meaning = (
        f"The bid takes the usual {total_kwh:,.2f} kWh in all, "
        f"and lets each slot move up or down by {100 * load.flexibility:g}% of its usual load."
    )
    return {"demands": {load.carrier: {"value": load.value, **bounds, "total_kwh": total_kwh}}}, meaning
