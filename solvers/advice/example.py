"""A synthetic request: a hub at the works of the network market's example village. No figure in it is measured."""

from typing import Any

from solvers.bids.synthetic import converter
from solvers.horizon import Horizon
from solvers.network.example import example

BIDDERS = 6


def example_request(horizon: Horizon, seed: int = 0) -> dict[str, Any]:
    market = example(horizon, BIDDERS, seed)
    market["config"]["pricing"] = "pay_as_bid"
    hub = {
        "participant": "works-hub",
        "bus": "works",
        "heat_node": "works",
        "sell_kw": 300,
        "buy_kw": 200,
        "heat_kw": 200,
        "sell_price": {"min": 0.05, "max": 0.5},
        "buy_price": {"min": 0.05, "max": 0.5},
        "heat_price": {"min": 0.02, "max": 0.12, "mean_max": 0.08},
        "devices": [
            {"name": "gas", "kind": "grid", "carrier": "gas", "import_price": 0.11},
            converter("chp", "gas", {"electricity": 0.38, "heat": 0.47}, 400),
            converter("heat-pump", "electricity", {"heat": 3.2}, 40),
            _store("battery", "electricity", 400, 150),
            _store("tank", "heat", 600, 150),
            {"name": "cooler", "kind": "vent", "carrier": "heat"},
        ],
    }
    return {"mechanism": "network", "currency": "EUR", "horizon": horizon.document(), **market, "hub": hub}


def _store(name: str, carrier: str, kwh: float, kw: float) -> dict[str, Any]:
    size = {"capacity_kwh": kwh, "initial_kwh": kwh / 4, "charge_kw": kw, "discharge_kw": kw}
    losses = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return {"name": name, "kind": "storage", "carrier": carrier, **size, **losses}
