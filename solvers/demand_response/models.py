"""The demand response market's config and bid."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from solvers.fields import Efficiency, Model, Name, NonNegativeSeries, Number, Series, named_apart, refuse, series_of
from solvers.limits import LARGEST_NUMBER, MOST_DEVICES
from solvers.mechanism import Case

FLATTEST_SLOPE = -1 / LARGEST_NUMBER


def _falling(slope: float) -> float:
    if slope >= 0:
        raise ValueError("must be negative, so that the price falls as the hubs reduce more")
    if slope > FLATTEST_SLOPE:
        raise ValueError(f"is too close to 0; it must be {FLATTEST_SLOPE:g} or less")
    return slope


Slope = Annotated[Number, AfterValidator(_falling)]


class ResponseConfig(Model):
    """A slot's price per kWh is price_slope * total reduction + price_per_load * forecast_kwh."""

    price_slope: Annotated[float | list[float], series_of(Slope)]
    """Negative: the change in price for each kWh that the hubs reduce."""
    price_per_load: Series
    """The rise in price for each kWh of forecast load."""
    forecast_kwh: NonNegativeSeries
    """The load in each slot if nobody reduces."""
    method: Literal["direct", "best_response"] = "direct"
    """How the equilibrium is found. Both reach the same one."""


class ReplacingBoiler(Model):
    """Supplies one kWh of heat for each kWh of electricity that is switched off."""

    efficiency: Efficiency
    gas_price: Number
    """Per kWh of gas."""
    heat_price: Series
    """What households pay the hub for a kWh of heat."""

    @model_validator(mode="after")
    def _cost_in_range(self) -> Self:
        if abs(self.gas_price) > LARGEST_NUMBER * self.efficiency:
            refuse("efficiency", f"is so small that a kWh of heat would cost more than {LARGEST_NUMBER:g}")
        return self


class Resource(Model):
    """Load that a hub can switch off."""

    name: Name
    max_kwh: NonNegativeSeries
    compensation: Series = 0.0
    """What the hub owes its households for each kWh."""
    boiler: ReplacingBoiler | None = None


class ResponseBid(Model):
    resources: Annotated[list[Resource], Field(max_length=MOST_DEVICES), AfterValidator(named_apart)]


ResponseCase = Case[ResponseConfig, ResponseBid]
