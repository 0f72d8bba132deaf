"""What a person writes down about a device."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, ValidationInfo, WrapValidator, model_validator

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
from solvers.horizon import horizon_of
from solvers.limits import MOST_DEVICES


class Cost(Model):
    """A running cost. It adds hours * (linear * kW + quadratic * kW^2) in each slot."""

    linear: Series = 0.0
    quadratic: NonNegative = 0.0


class Grid(Model):
    """A connection to an outside supplier. No limit means unlimited; no export price means no export."""

    name: Name
    kind: Literal["grid"]
    carrier: Carrier
    import_price: Series
    import_kw: NonNegativeSeries | None = None
    export_price: Series | None = None
    export_kw: NonNegativeSeries | None = None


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


class Storage(Model):
    """A battery or heat tank. By default it ends no emptier than it began. Its cost is on both flows.

    level[t] = level[t - 1] + hours * (charge_efficiency * charge[t] - discharge[t] / discharge_efficiency)
    """

    name: Name
    kind: Literal["storage"]
    carrier: Carrier
    capacity_kwh: NonNegative
    min_kwh: NonNegative = 0.0
    initial_kwh: NonNegative
    final_kwh: NonNegative | None = None
    """The least that it holds at the end. If left out, what it held at the start."""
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

    @model_validator(mode="after")
    def _can_reach_its_end(self, info: ValidationInfo) -> Self:
        if info.context and self.least_final_kwh > self.initial_kwh:
            horizon = horizon_of(info)
            most_kwh = self.initial_kwh + horizon.hours * self.charge_efficiency * horizon.array(self.charge_kw).sum()
            if self.least_final_kwh > most_kwh * (1 + 1e-9):
                refuse("final_kwh", f"{self.least_final_kwh:g} is above the {most_kwh:g} kWh that charge_kw can reach")
        return self

    @property
    def least_final_kwh(self) -> float:
        return self.initial_kwh if self.final_kwh is None else self.final_kwh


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
