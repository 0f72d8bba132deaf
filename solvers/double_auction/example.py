"""A synthetic neighbourhood that trades heat and power."""

from typing import Any

import numpy as np

from solvers.bids import synthetic
from solvers.horizon import Horizon

# Each kind of home bids for two bundles: (electricity, heat, a lot's usual worth per kWh).
KINDS = (
    ((1, 0, 0.32), (0, 1, 0.15)),  # takes both
    ((-1, -1, -0.27), (0, -1, -0.09)),  # a CHP unit and a boiler
    ((1, 1, 0.45), (1, 0, 0.28)),  # a workshop
    ((-1, 0, -0.14), (0, 1, 0.13)),  # solar panels and a battery
    ((1, -1, 0.17), (0, -1, -0.07)),  # an electric boiler and a heat store
    ((-1, 0, -0.18), (-1, 1, -0.06)),  # a battery and a heat engine
)


def example(horizon: Horizon, bidders: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    hour = synthetic.clock_hours(horizon)
    busy = 1 + 0.4 * synthetic.bump(hour, 8, 2) + 0.8 * synthetic.bump(hour, 19, 2.5)
    # A quarter of a kilowatt makes a home's order many lots, of which reduction removes few.
    lot_kwh = round(horizon.hours / 4, 4)
    bids = []
    for n in range(bidders):
        orders = []
        for electricity, heat, worth in KINDS[n % len(KINDS)]:
            price = np.round(worth * lot_kwh * busy**0.5 * rng.uniform(0.75, 1.25, horizon.slots), 6).tolist()
            lots = np.rint(rng.uniform(5, 12, horizon.slots) * (busy if worth > 0 else 1.3)).astype(int).tolist()
            orders += [
                {"slot": slot, "electricity": electricity, "heat": heat, "price": price[slot], "lots": lots[slot]}
                for slot in range(horizon.slots)
            ]
        bids.append({"participant": f"home-{n + 1}", "orders": orders})
    return {"config": {"pricing": "trade_reduction", "lot_kwh": lot_kwh}, "bids": bids}
