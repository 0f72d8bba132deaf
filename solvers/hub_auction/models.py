"""The hub auction's config and bid."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from solvers.devices.models import Devices
from solvers.fields import FIRST_FAULT, Carrier, Model, NonNegative, NonNegativeSeries, refuse
from solvers.horizon import Horizon, horizon_of
from solvers.mechanism import Case

# A total that was summed from the bounds themselves may miss them in the last digits.
TOTAL_TOLERANCE = 1e-9
# People write totals to the Wh, and quarter-hours add up to fractions of one.
TOTAL_LEEWAY_KWH = 0.001


class Distributed(Model):
    """Clear in rounds with the bidders' agents."""

    round_seconds: Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=3_600)] = 5.0
    """How long a round waits for the agents' answers."""
    deadline_seconds: Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, le=86_400)] = 600.0
    """How long all rounds may take, before the auction clears centrally."""


class HubConfig(Model):
    pricing: Literal["clarke", "full_cost", "marginal", "at_cost"] = "clarke"
    """A campus or a cooperative usually wants at_cost, which leaves the operator exactly 0. Clarke pricing may leave a
    deficit, and where one unit makes both heat and power, a bidder pays less by bidding under two names."""
    devices: Devices
    distributed: Distributed | None = None


class Demand(Model):
    """A total to be delivered over the horizon, within bounds in each slot."""

    value: NonNegativeSeries
    """What the first kWh of a slot is worth. The worth of one more falls in a straight line to 0 at max_kw."""
    min_kw: NonNegativeSeries
    max_kw: NonNegativeSeries
    total_kwh: NonNegative

    @model_validator(mode="after")
    def _total_fits_the_bounds(self, info: ValidationInfo) -> Self:
        horizon = horizon_of(info)
        min_kw = horizon.array(self.min_kw)
        max_kw = horizon.array(self.max_kw)
        if (crossed := np.flatnonzero(min_kw > max_kw)).size:
            slot = int(crossed[0])
            refuse("min_kw", f"{min_kw[slot]:g} is above max_kw, {max_kw[slot]:g}, at {horizon.label(slot)}")
        least_kwh = horizon.hours * min_kw.sum()
        most_kwh = horizon.hours * max_kw.sum()
        if self.total_kwh < least_kwh * (1 - TOTAL_TOLERANCE) - TOTAL_LEEWAY_KWH:
            refuse("total_kwh", f"{self.total_kwh:.10g} is below the {least_kwh:.10g} kWh that min_kw adds up to")
        if self.total_kwh > most_kwh * (1 + TOTAL_TOLERANCE) + TOTAL_LEEWAY_KWH:
            refuse("total_kwh", f"{self.total_kwh:.10g} is above the {most_kwh:.10g} kWh that max_kw adds up to")
        return self

    def possible_kwh(self, horizon: Horizon) -> float:
        """The total, moved to within what the bounds add up to."""
        least_kwh = horizon.hours * float(horizon.array(self.min_kw).sum())
        most_kwh = horizon.hours * float(horizon.array(self.max_kw).sum())
        return min(max(self.total_kwh, least_kwh), most_kwh)


class HubBid(Model):
    demands: Annotated[dict[Carrier, Demand], FIRST_FAULT]


HubCase = Case[HubConfig, HubBid]
