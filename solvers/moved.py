"""Keeps released import paths working, so that a mechanism written against them still loads."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MODULES = {
    "solvers.backends": "solvers.numerics.backends",
    "solvers.charts": "solvers.explain.charts",
    "solvers.community.market": "solvers.community.clearing",
    "solvers.community.measure": "solvers.community.vetting",
    "solvers.demand_response.market": "solvers.demand_response.clearing",
    "solvers.demand_response.measure": "solvers.demand_response.vetting",
    "solvers.display": "solvers.explain.display",
    "solvers.double_auction.auction": "solvers.double_auction.clearing",
    "solvers.double_auction.figures": "solvers.double_auction.details",
    "solvers.double_auction.measure": "solvers.double_auction.vetting",
    "solvers.drafting": "solvers.bids.drafting",
    "solvers.exchange.market": "solvers.exchange.clearing",
    "solvers.exchange.measure": "solvers.exchange.vetting",
    "solvers.exchange.settlement": "solvers.exchange.payments",
    "solvers.figures": "solvers.explain.figures",
    "solvers.hub_auction.auction": "solvers.hub_auction.clearing",
    "solvers.hub_auction.measure": "solvers.hub_auction.vetting",
    "solvers.hub_auction.pricing": "solvers.hub_auction.payments",
    "solvers.hub_auction.reasons": "solvers.hub_auction.diagnosis",
    "solvers.hub_auction.standing": "solvers.hub_auction.drafting",
    "solvers.magnitudes": "solvers.bids.sizes",
    "solvers.matrices": "solvers.numerics.matrices",
    "solvers.measures": "solvers.bids.sizes",
    "solvers.network.market": "solvers.network.clearing",
    "solvers.network.measure": "solvers.network.vetting",
    "solvers.order_charts": "solvers.explain.order_charts",
    "solvers.orders": "solvers.bids.orders",
    "solvers.solve": "solvers.numerics.solve",
    "solvers.synthetic": "solvers.bids.synthetic",
    "solvers.wall_clock": "solvers.horizon",
}
"""Each released path, and the module that it leads to."""


class ReleasedPaths:
    """An import hook. A released path gives the very module that holds its names, so classes stay identical."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


def forward(name: str, home: str) -> Callable[[str], Any]:
    """A module's `__getattr__` for one released name that lives in `home`."""

    def find(wanted: str) -> Any:
        if wanted != name:
            raise AttributeError(wanted)
        return getattr(import_module(home), name)

    return find
