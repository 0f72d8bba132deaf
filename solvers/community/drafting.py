"""A member's bid from its usual load."""

from typing import Any

from solvers.bids.drafting import UsualLoad
from solvers.horizon import Horizon


def from_load(load: UsualLoad, horizon: Horizon) -> tuple[dict[str, Any], str]:
    parts = [("firm", 1 - load.flexibility, {}), ("flexible", load.flexibility, {"value": load.value})]
    devices = [
        {"name": f"{name}-load", "kind": "load", "carrier": load.carrier, "demand_kw": load.share_kw(share), **worth}
        for name, share, worth in parts
        if share > 0
    ]
    meaning = (
        f"Of each slot's usual load, {100 * load.flexibility:g}% is given up where a kWh costs more than "
        f"{load.value:g}, and the rest must be served. Add any solar panels or storage to the devices."
    )
    return {"devices": devices}, meaning
