"""The network market's config and bid."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from solvers.fields import (
    FIRST_FAULT,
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
from solvers.mechanism import Case
from solvers.network import topology

NetworkCarrier = Literal["electricity", "heat"]
MOST_NODES = 2_000
MOST_PIPES = 4_000
MOST_ORDERS = 200
"""In one bid. Each order covers every slot."""
WINDING_SPREAD = 1.25
"""How far a winding's rated voltage may be from its bus's, as a factor."""
Kilovolts = Annotated[Positive, Field(ge=0.01)]
Percent = Annotated[NonNegative, Field(le=100)]


class Bus(Model):
    name: Name
    load_kw: Series = 0.0
    """Must be served. Negative for generation that does not bid."""
    load_kvar: Series = 0.0
    compensation_kvar: NonNegative = 0.0
    """The market may inject from 0 up to this much reactive power here, for free."""
    base_kv: Kilovolts | None = None
    """Needed only where it is not the rated voltage of the transformer that feeds this bus."""
    member: Name | None = None
    """Who pays for the load, at this bus's price. By default, the operator."""


class Link(Model):
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")


class Line(Link):
    r_ohm: NonNegative
    x_ohm: Number
    limit_kw: NonNegative | None = None
    """On active power, in either direction."""
    limit_a: Annotated[Positive, Field(ge=0.01)] | None = None
    """On the current. Without losses, it counts as active power at the base voltage."""
    b_us: NonNegative | None = None
    """The susceptance of the line's capacitance. It counts only with losses."""


class Transformer(Link):
    """With two windings, and a tap that stays where it is."""

    rating_kva: Annotated[Positive, Field(ge=0.01)]
    from_kv: Kilovolts
    to_kv: Kilovolts
    """The rated voltages of the two windings."""
    impedance_percent: Percent
    """The short-circuit voltage."""
    resistance_percent: Percent
    """Its real part: the copper losses at full load, in percent of the rating."""
    tap_percent: Annotated[Number, Field(ge=-30, le=30)] | None = None
    """Raises the tapped winding's voltage. At `from`, 2.5 lowers the voltage at `to` by about as much."""
    tap_side: Literal["from", "to"] | None = None
    """By default, `from`."""
    iron_loss_kw: NonNegative | None = None
    no_load_percent: Percent | None = None
    """The current without load. It and the iron losses count only with losses."""
    limit_percent: Annotated[Positive, Field(ge=0.01)] | None = None
    """The highest loading. By default, 100."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.resistance_percent > self.impedance_percent:
            refuse(
                "resistance_percent", f"{self.resistance_percent:g} is above impedance_percent, of which it is a part"
            )
        if (self.iron_loss_kw or 0) > self.rating_kva / 10:
            refuse("iron_loss_kw", "is more than a tenth of the rating; give it in kW, not W")
        return self


class Power(Model):
    """A radial feeder."""

    base_kv: Kilovolts
    """Line to line, at the slack bus."""
    slack_bus: Name
    slack_voltage_pu: Annotated[Positive, Field(ge=0.5, le=1.5)]
    min_voltage_pu: NonNegative
    max_voltage_pu: Positive
    import_price: Series
    import_kw: NonNegative
    export_price: Series | None = None
    """Without it, the feeder cannot export. An export earns at most that slot's import price."""
    export_kw: NonNegative | None = None
    losses: Annotated[bool, Field(strict=True)] | None = None
    """Clears against the AC power flow, so that the limits really hold and the losses are bought."""
    load_scale: NonNegativeSeries = 1.0
    reactive_scale: NonNegativeSeries | None = None
    """Defaults to `load_scale`."""
    buses: Annotated[list[Bus], Field(min_length=1, max_length=MOST_NODES), FIRST_FAULT, AfterValidator(named_apart)]
    lines: Annotated[list[Line], Field(max_length=2 * MOST_NODES), FIRST_FAULT]
    transformers: Annotated[list[Transformer], Field(max_length=MOST_NODES), FIRST_FAULT] | None = None

    @property
    def names(self) -> list[str]:
        return [bus.name for bus in self.buses]

    @property
    def links(self) -> list[topology.Link]:
        """The lines, and then the transformers."""
        return [(link.start, link.end) for link in (*self.lines, *(self.transformers or ()))]

    @property
    def levels_kv(self) -> dict[str, float]:
        """Each bus's base voltage."""
        stated = {bus.name: bus.base_kv for bus in self.buses}
        links = [*self.lines, *(self.transformers or ())]
        levels = {self.slack_bus: self.base_kv}
        for n, near, far in topology.outwards(self.links, self.slack_bus):
            link = links[n]
            fed_kv = levels[near] if isinstance(link, Line) else link.to_kv if far == link.end else link.from_kv
            levels[far] = stated[far] or fed_kv
        return levels

    @model_validator(mode="after")
    def _radial(self) -> Self:
        _require_ordered(self, "voltage_pu")
        if self.slack_bus not in self.names:
            refuse("slack_bus", f"there is no bus '{self.slack_bus}'")
        if self.export_kw is not None and self.export_price is None:
            refuse("export_price", "is needed beside export_kw; give 0 for an export that earns nothing")
        count = len(self.lines)
        topology.require_known_ends("lines", self.links[:count], self.names, "bus")
        topology.require_known_ends("transformers", self.links[count:], self.names, "bus")
        topology.require_radial(self.names, self.links[:count], self.slack_bus, self.links[count:])
        _require_levels(self)
        return self


def _require_levels(power: Power) -> None:
    if not power.transformers and not any(bus.base_kv for bus in power.buses):
        return
    levels = power.levels_kv
    for n, bus in enumerate(power.buses):
        if bus.base_kv not in (None, levels[bus.name]):
            refuse(("buses", n, "base_kv"), f"must be the feeder's own base_kv, {power.base_kv:g}, at the slack bus")
    for n, line in enumerate(power.lines):
        if levels[line.start] != levels[line.end]:
            cause = f"joins {levels[line.start]:g} kV at '{line.start}' to {levels[line.end]:g} kV at '{line.end}'"
            refuse(("lines", n), f"{cause}; only a transformer can")
    for n, one in enumerate(power.transformers or ()):
        for field, rated_kv, name in (("from_kv", one.from_kv, one.start), ("to_kv", one.to_kv, one.end)):
            if not 1 / WINDING_SPREAD <= rated_kv / levels[name] <= WINDING_SPREAD:
                cause = f"is {rated_kv:g}, but bus '{name}' has {levels[name]:g} kV; are from and to swapped?"
                refuse(("transformers", n, field), cause)


class HeatNode(Model):
    name: Name
    load_kw: NonNegativeSeries = 0.0


class Pipe(Link):
    """A supply pipe. Its return pipe is the same, with the flow reversed."""

    length_m: NonNegative
    loss_w_per_m_k: NonNegative
    flow_kg_s: Annotated[Positive, Field(ge=1e-6)]


class Heat(Model):
    """A district heating network with fixed flows."""

    ambient_c: Number
    min_supply_c: Number
    max_supply_c: Number
    min_return_c: Number
    max_return_c: Number
    load_scale: NonNegativeSeries = 1.0
    nodes: Annotated[
        list[HeatNode], Field(min_length=2, max_length=MOST_NODES), FIRST_FAULT, AfterValidator(named_apart)
    ]
    pipes: Annotated[list[Pipe], Field(min_length=1, max_length=MOST_PIPES), FIRST_FAULT]

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def links(self) -> list[topology.Link]:
        return [(pipe.start, pipe.end) for pipe in self.pipes]

    @property
    def outflows_kg_s(self) -> dict[str, float]:
        """By node: positive at a source, negative at a load and 0 at a junction."""
        return topology.net_outflows(self.names, self.links, [pipe.flow_kg_s for pipe in self.pipes])

    @model_validator(mode="after")
    def _flows_balance(self) -> Self:
        _require_ordered(self, "supply_c")
        _require_ordered(self, "return_c")
        topology.require_known_ends("pipes", self.links, self.names, "node")
        topology.downstream(self.names, self.links)
        piped = {name for link in self.links for name in link}
        outflows = self.outflows_kg_s
        for n, node in enumerate(self.nodes):
            if node.name not in piped:
                refuse(("nodes", n), f"no pipe reaches node '{node.name}'")
            loaded = any(node.load_kw) if isinstance(node.load_kw, list) else node.load_kw
            if loaded and (spare := outflows[node.name]) >= 0:
                sends = f"{spare:g} kg/s more than" if spare else "all that"
                cause = f"node '{node.name}' has a load but keeps no water: it sends out {sends} it receives"
                refuse(("nodes", n, "load_kw"), f"the pipe flows cannot balance: {cause}")
        return self


def _require_ordered(network: Model, quantity: str) -> None:
    least = getattr(network, f"min_{quantity}")
    most = getattr(network, f"max_{quantity}")
    if least > most:
        refuse(f"min_{quantity}", f"{least:g} is above max_{quantity}, {most:g}")


OwnNodes = Annotated[dict[NetworkCarrier, Annotated[list[Name], FIRST_FAULT]], FIRST_FAULT]


class NetworkConfig(Model):
    pricing: Literal["pay_as_bid", "nodal"] = "pay_as_bid"
    power: Power | None = None
    heat: Heat | None = None
    assignments: Annotated[dict[Name, OwnNodes], FIRST_FAULT] | None = None
    """The nodes at which each participant may bid. Without it, every node is open to all."""

    def network(self, carrier: NetworkCarrier) -> Power | Heat | None:
        return self.power if carrier == "electricity" else self.heat

    @property
    def carriers(self) -> list[NetworkCarrier]:
        both: tuple[NetworkCarrier, ...] = ("electricity", "heat")
        return [carrier for carrier in both if self.network(carrier)]

    @property
    def payers(self) -> list[str]:
        """The members who pay for a bus's load."""
        return list(dict.fromkeys(bus.member for bus in (self.power.buses if self.power else ()) if bus.member))

    @model_validator(mode="after")
    def _assigned_nodes_exist(self) -> Self:
        if not self.carriers:
            refuse("power", "give power, heat or both")
        known = {carrier: set(network.names) for carrier in self.carriers if (network := self.network(carrier))}
        for participant, assigned in (self.assignments or {}).items():
            for carrier, nodes in assigned.items():
                for n, node in enumerate(nodes):
                    if node not in known.get(carrier, ()):
                        refuse(("assignments", participant, carrier, n), f"there is no {carrier} node '{node}'")
        return self


class Order(Model):
    """In each slot, x kW cost a seller hours * (price * x + quadratic * x^2). For a buyer the square is taken off."""

    carrier: NetworkCarrier
    node: Name
    side: Literal["buy", "sell"]
    max_kw: NonNegativeSeries
    price: Series
    quadratic: NonNegative = 0.0
    max_kvar: NonNegative = 0.0
    """The market may call for 0 up to this much reactive power at the order's bus, unpaid."""

    @property
    def sign(self) -> int:
        """1 for energy that is taken from the network, and -1 for energy that is given."""
        return 1 if self.side == "buy" else -1

    @model_validator(mode="after")
    def _reactive_is_electric(self) -> Self:
        if self.max_kvar and self.carrier == "heat":
            refuse("max_kvar", "a heat order has no reactive power")
        return self


class NetworkBid(Model):
    orders: Annotated[list[Order], Field(max_length=MOST_ORDERS)]


NetworkCase = Case[NetworkConfig, NetworkBid]
