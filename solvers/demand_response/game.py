"""A case as arrays: the price line, and each hub's resources."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.demand_response.models import Resource, ResponseBid, ResponseCase
from solvers.horizon import Floats, Horizon


@dataclass(frozen=True)
class Hub:
    """Each array is [resources, slots], in the bid's order. Money is per kWh."""

    max_kwh: Floats
    compensation: Floats
    boiler_margin: Floats
    """Heat sold less gas burnt: negative where the boiler runs at a loss."""

    @cached_property
    def cost(self) -> Floats:
        return self.compensation - self.boiler_margin


@dataclass(frozen=True)
class Game:
    forecast_kwh: Floats
    top_price: Floats
    """The price if nobody reduces."""
    fall: Floats
    """Positive: what each kWh takes off the price."""
    hubs: list[Hub]

    def price(self, total_kwh: Floats) -> Floats:
        return self.top_price - self.fall * total_kwh

    def worth(self, total_kwh: Floats) -> float:
        """The area under the price line."""
        return float(total_kwh @ self.price(total_kwh / 2))


def game_of(case: ResponseCase) -> Game:
    array = case.horizon.array
    config = case.config
    forecast_kwh = array(config.forecast_kwh)
    hubs = [_hub(bid, case.horizon) for bid in case.bids.values()]
    return Game(forecast_kwh, array(config.price_per_load) * forecast_kwh, -array(config.price_slope), hubs)


def _hub(bid: ResponseBid, horizon: Horizon) -> Hub:
    max_kwh, compensation, margin = np.zeros((3, len(bid.resources), horizon.slots))
    for n, resource in enumerate(bid.resources):
        max_kwh[n] = resource.max_kwh
        compensation[n] = resource.compensation
        margin[n] = _margin(resource, horizon)
    return Hub(max_kwh, compensation, margin)


def _margin(resource: Resource, horizon: Horizon) -> Floats | float:
    if (boiler := resource.boiler) is None:
        return 0.0
    return horizon.array(boiler.heat_price) - boiler.gas_price / boiler.efficiency
