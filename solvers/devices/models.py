"""What a person writes down about a device."""

from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import AfterValidator, Field, PrivateAttr, ValidationInfo, WrapValidator, model_validator

from solvers.fields import (
    FIRST_FAULT,
    Carrier,
    Efficiency,
    Model,
    Name,
    NonNegative,
    NonNegativeSeries,
    Number,
    Positive,
    Series,
    named_apart,
    refuse,
)
from solvers.horizon import Floats, Horizon
from solvers.limits import MOST_DEVICES
from solvers.rules_versions import CURRENT_RULES, FIRST_RULES


class Cost(Model):
    """A running cost. It adds hours * (linear * kW + quadratic * kW^2) in each slot."""

    linear: Series = 0.0
    quadratic: NonNegative = 0.0


class Versioned(Model):
    """A device whose rules depend on the version under which its case is cleared."""

    _rules_version: int = PrivateAttr(CURRENT_RULES)

    def model_post_init(self, context: Any) -> None:
        if context:
            self._rules_version = context.get("rules_version", CURRENT_RULES)

    @property
    def rules_version(self) -> int:
        return self._rules_version


class Grid(Versioned):
    """A connection to an outside supplier. No limit means unlimited; no export price means no export.

    In a clearing, an export earns at most that slot's import price.
    """

    name: Name
    kind: Literal["grid"]
    carrier: Carrier
    import_price: Series
    import_kw: NonNegativeSeries | None = None
    export_price: Series | None = None
    export_kw: NonNegativeSeries | None = None

    def earned_price(self, horizon: Horizon) -> Floats:
        """What an exported kWh earns in a clearing. Any more, and buying in order to sell at once would pay."""
        offered = horizon.array(self.export_price or 0.0)
        return offered if self.rules_version == FIRST_RULES else np.minimum(offered, self.import_price)


class Converter(Model):
    """A CHP unit, boiler, heat pump or chiller. The cost is on the input."""

    name: Name
    kind: Literal["converter"]
    input: Carrier
    outputs: Annotated[dict[Carrier, NonNegativeSeries], Field(min_length=1), FIRST_FAULT]
    """kW of each carrier out for one kW in."""
    input_kw: NonNegativeSeries
    cost: Cost | None = None

    @model_validator(mode="after")
    def _converts(self) -> Self:
        if self.input in self.outputs:
            refuse(("outputs", self.input), "is also the input; a converter turns one carrier into others")
        return self


class Storage(Versioned):
    """A battery or heat tank. By default it ends no emptier than it began. Its cost is on both flows.

    level[t] = level[t - 1] + hours * (charge_efficiency * charge[t] - discharge[t] / discharge_efficiency)

    The two flows share a slot's time: charge[t] / charge_kw[t] + discharge[t] / discharge_kw[t] <= 1.
    """

    name: Name
    kind: Literal["storage"]
    carrier: Carrier
    capacity_kwh: NonNegative
    min_kwh: NonNegative = 0.0
    initial_kwh: NonNegative
    final_kwh: NonNegative | None = None
    """The least that it holds at the end, if it can charge that far. If left out, what it held at the start."""
    charge_kw: NonNegativeSeries
    discharge_kw: NonNegativeSeries
    charge_efficiency: Efficiency
    discharge_efficiency: Efficiency
    cost: Cost | None = None

    @model_validator(mode="after")
    def _starts_and_ends_within_its_range(self) -> Self:
        if self.min_kwh > self.capacity_kwh:
            refuse("min_kwh", f"{self.min_kwh:g} is above capacity_kwh, {self.capacity_kwh:g}")
        for field, kwh in (("initial_kwh", self.initial_kwh), ("final_kwh", self.least_final_kwh)):
            if not self.min_kwh <= kwh <= self.capacity_kwh:
                refuse(field, f"{kwh:g} is outside {self.min_kwh:g} to {self.capacity_kwh:g} kWh")
        return self

    @property
    def least_final_kwh(self) -> float:
        return self.initial_kwh if self.final_kwh is None else self.final_kwh

    def unreachable_kwh(self, horizon: Horizon) -> float:
        """How far it stays below its final level if it charges for as long as it can."""
        gain_kwh = horizon.hours * self.charge_efficiency * float(horizon.array(self.charge_kw).sum())
        return max(0.0, self.least_final_kwh - self.initial_kwh - gain_kwh)


class Source(Model):
    """A supply that may be curtailed."""

    name: Name
    kind: Literal["source"]
    carrier: Carrier
    available_kw: NonNegativeSeries
    cost: Cost | None = None


class Solar(Model):
    """Solar panels or collectors. They give area * efficiency * irradiance, up to their peak."""

    name: Name
    kind: Literal["solar"]
    carrier: Carrier
    area_m2: NonNegative
    efficiency: Efficiency
    irradiance_kw_per_m2: NonNegativeSeries
    peak_kw: NonNegative | None = None
    cost: Cost | None = None


class Vent(Model):
    """An outlet that sheds surplus for free."""

    name: Name
    kind: Literal["vent"]
    carrier: Carrier


class Load(Model):
    """A demand that must be served. With a value it may be shed, and each kWh served is worth that."""

    name: Name
    kind: Literal["load"]
    carrier: Carrier
    demand_kw: NonNegativeSeries
    value: Series | None = None


class ExtractionChp(Model):
    """A unit that trades heat against power within one fuel limit. The fuel's price is in the two costs."""

    name: Name
    kind: Literal["extraction_chp"]
    electric_kw: NonNegative
    heat_kw: NonNegative
    fuel_kw: NonNegative
    fuel_per_electric: NonNegative
    fuel_per_heat: NonNegative
    min_power_to_heat: NonNegative
    electric_cost: Cost | None = None
    heat_cost: Cost | None = None


class Building(Model):
    """A heated building with two heat capacities, its air and its fabric."""

    name: Name
    kind: Literal["building"]
    heating_kw: NonNegative
    setpoint_c: Series
    above_k: NonNegativeSeries
    below_k: NonNegativeSeries
    above_cost: NonNegativeSeries
    """Per kelvin-hour above the setpoint."""
    below_cost: NonNegativeSeries
    """Per kelvin-hour below the setpoint."""
    outdoor_c: Series
    gains_kw: Series = 0.0
    air_kwh_per_k: Positive
    fabric_kwh_per_k: Positive
    air_outdoor_kw_per_k: NonNegative
    air_fabric_kw_per_k: NonNegative
    fabric_outdoor_kw_per_k: NonNegative
    air_ground_kw_per_k: NonNegative = 0.0
    ground_c: Series = 10.0
    ventilation_kw_per_k: NonNegative = 0.0
    ventilation_c: Series | None = None
    """The outdoor temperature, if left out."""
    initial_air_c: Number
    initial_fabric_c: Number


Device = Grid | Converter | Storage | Source | Solar | Vent | Load | ExtractionChp | Building
KINDS: dict[str, type[Device]] = {get_args(m.model_fields["kind"].annotation)[0]: m for m in get_args(Device)}


def _by_kind(document: Any, _: object, info: ValidationInfo) -> Device:
    """Validates a device as the model that its `kind` names.

    Pydantic's tagged union would put the kind into the path of every error, where the document has no such key.
    """
    if not isinstance(document, dict):
        raise ValueError("must be an object")
    kind = document.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        refuse("kind", f"must be one of {', '.join(KINDS)}")
    return KINDS[kind].model_validate(document, context=info.context)


Devices = Annotated[
    list[Annotated[Device, WrapValidator(_by_kind)]],
    Field(max_length=MOST_DEVICES),
    AfterValidator(named_apart),
]
