"""The community's config and bid."""

from typing import Annotated, Literal, Self

from pydantic import ValidationInfo, model_validator

from solvers.devices.diagnosis import endless_profit
from solvers.devices.models import Devices, Grid
from solvers.fields import CARRIERS, FIRST_FAULT, Carrier, Model, NonNegativeSeries, Positive, refuse
from solvers.mechanism import Case
from solvers.moved import forward


class CommunityConfig(Model):
    pricing: Literal["nucleolus", "shapley", "uniform", "vcg"] = "nucleolus"
    exchange_kw: Annotated[dict[Carrier, NonNegativeSeries], FIRST_FAULT]
    """The most that one member may take from the pool, or give to it. A carrier that is left out is not exchanged."""
    connections: Devices
    """Grid devices, of which every member has its own copy."""
    time_limit_seconds: Positive = 300.0
    """The budget for a search through coalitions. It is counted in work, so a busy machine gives the same bills."""

    @model_validator(mode="after")
    def _connections_are_sound(self, info: ValidationInfo) -> Self:
        for n, device in enumerate(self.connections):
            if not isinstance(device, Grid):
                refuse(("connections", n, "kind"), f"must be grid; a {device.kind} belongs in a member's bid")
        if info.context and (reason := endless_profit(self.connections, info.context["horizon"])):
            refuse("connections", reason)
        return self

    @property
    def grids(self) -> list[Grid]:
        return [device for device in self.connections if isinstance(device, Grid)]

    @property
    def exchanged(self) -> list[Carrier]:
        return [carrier for carrier in CARRIERS if carrier in self.exchange_kw]


class CommunityBid(Model):
    devices: Devices
    """Everything behind the member's meter, except its grid connections."""

    @model_validator(mode="after")
    def _sets_no_tariff(self) -> Self:
        for n, device in enumerate(self.devices):
            if isinstance(device, Grid):
                refuse(("devices", n, "kind"), "a bid may hold no grid: the operator sets the connections and tariffs")
        return self


CommunityCase = Case[CommunityConfig, CommunityBid]


__getattr__ = forward("fit", "solvers.community.vetting")
