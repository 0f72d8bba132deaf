"""Small synthetic markets."""

import numpy as np


def case(*hubs, slots=1, **config):
    """By default the price is 1 - 0.01 * total reduction. Each hub is a list of resources."""
    return {
        "mechanism": "demand_response",
        "currency": "EUR",
        "horizon": {"start": "2024-07-17T18:00:00+02:00", "slot_minutes": 15, "slots": slots},
        "config": {"price_slope": -0.01, "price_per_load": 0.005, "forecast_kwh": 200} | config,
        "bids": [
            {"participant": f"hub-{n + 1}", "resources": [{"name": f"r{k}"} | r for k, r in enumerate(resources)]}
            for n, resources in enumerate(hubs)
        ],
    }


def offer(max_kwh, compensation=0.0, **more):
    return {"max_kwh": max_kwh, "compensation": compensation, **more}


def random_case(seed, **config):
    """Rich in ties, empty offers, and costs below zero or above the price."""
    rng = np.random.default_rng(seed)

    def series(*values):
        return rng.choice(values, 4).tolist()

    def resource():
        boiler = {"efficiency": 0.8, "gas_price": 0.2, "heat_price": series(0.1, 0.4)} if rng.random() < 0.3 else None
        return offer(series(0, 2.5, 10, 40, 1e12), series(-0.1, 0, 0.2, 0.2, 0.5, 2), boiler=boiler)

    hubs = [[resource() for _ in range(rng.integers(0, 5))] for _ in range(rng.integers(1, 6))]
    return case(*hubs, slots=4, price_slope=series(-0.002, -0.01, -0.3), forecast_kwh=series(0, 90, 200), **config)
