"""A synthetic street in which every third home has solar panels. No figure in it is measured."""

from typing import Any

import numpy as np

from solvers.bids import synthetic
from solvers.horizon import Floats, Horizon

PEAK_SOLAR_KW = 8.0
HOMES_IN_EXAMPLE = 6


def net_kwh(horizon: Horizon, homes: int, seed: int) -> Floats:
    """Each home's load less its solar, to the Wh: [homes, slots]."""
    rng = np.random.default_rng(seed)
    solar_kw = np.outer(np.arange(homes) % 3 == 0, PEAK_SOLAR_KW * synthetic.sun_kw_per_m2(horizon, rng))
    return np.round(horizon.hours * (synthetic.household_kw(horizon, rng, homes) - solar_kw), 3)


def example_request(horizon: Horizon, seed: int) -> dict[str, Any]:
    members = [
        {
            "participant": f"home-{n}",
            "taken_kwh": np.maximum(kwh, 0).tolist(),
            "given_kwh": np.maximum(-kwh, 0).tolist(),
        }
        for n, kwh in enumerate(net_kwh(horizon, HOMES_IN_EXAMPLE, seed), start=1)
    ]
    tariff = {"import_price": 0.3, "export_price": 0.08}
    return {"rule": "pro_rata", "currency": "EUR", "horizon": horizon.document(), "tariff": tariff, "members": members}
