"""Small communities, written as the documents that a user would send."""

from datetime import date

from solvers.cases import example_case
from tests.solvers.builders import grid, horizon, load, source

RULES = ("nucleolus", "shapley", "uniform", "vcg")
POWER = grid(0.3, export_price=0.1)


def community(*members, connections=(POWER,), exchange_kw=None, slots=1, slot_minutes=60, **config):
    """Each member is its list of devices. They are named home-1, home-2 and so on."""
    exchange_kw = {"electricity": 100} if exchange_kw is None else exchange_kw
    return {
        "mechanism": "community",
        "currency": "EUR",
        "horizon": horizon(slots, slot_minutes),
        "config": {"exchange_kw": exchange_kw, "connections": list(connections)} | config,
        "bids": [{"participant": f"home-{n + 1}", "devices": devices} for n, devices in enumerate(members)],
    }


def one_seller_two_buyers(**fields):
    """The glove game: the seller's 10 kWh gain 2.00 with either buyer."""
    return community([source(10)], [load(10)], [load(10)], **fields)


def synthetic(members, seed=0, month=4, slot_minutes=240):
    return example_case("community", date(2025, month, 15), "UTC", slot_minutes, members, seed)


def column(result, key):
    return [entry.extra[key] for entry in result.participants.values()]
