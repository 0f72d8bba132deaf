"""What a feeder and a heat network have in common: linear rows over withdrawals at nodes and a few controls."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from solvers.horizon import Floats

KW_PER_MW = 1_000.0


@dataclass(frozen=True)
class Limit:
    field: str
    """The config's field that sets it, such as min_voltage_pu."""
    place: str
    """bus, line, transformer, node or outlet (of a node's exchanger)."""
    name: str
    unit: str
    per_row_unit: float = 1.0
    """How many of `unit` make one unit of the row or column: 1000 for kW."""
    reverse: bool = False
    """The flow runs from the line's `to` to its `from`. For a current with losses: it is that at the `to` end."""

    def document(self) -> dict[str, Any]:
        return {"limit": self.field, "place": self.place, "name": self.name, "reverse": self.reverse, "unit": self.unit}

    def __str__(self) -> str:
        place = "the exchanger outlet of node" if self.place == "outlet" else self.place
        return f"{self.field} at {place} '{self.name}'"


@dataclass(frozen=True)
class Control:
    """What the market sets besides orders: import or export (MW), reactive power (Mvar) or a source's outlet (C)."""

    kind: str
    node: str
    lower: float
    upper: float
    lower_limit: Limit | None = None
    upper_limit: Limit | None = None


@dataclass(frozen=True)
class Rows:
    """per_node @ withdrawals + per_control @ controls, against bound[slot]. The fixed loads are in the bound."""

    per_node: Floats
    per_control: Floats
    bound: Floats


@dataclass(frozen=True)
class Network:
    nodes: Sequence[str]
    priced: Sequence[bool]
    """By node. A junction of pipes has no exchanger, and so no price."""
    load_mw: Floats
    """[slots, nodes]"""
    controls: Sequence[Control]
    control_cost: Floats
    """[slots, controls], per MWh."""
    balances: Rows
    balance_nodes: Sequence[str]
    """The slack bus, or each heat source. A balance's dual is the price at its node."""
    within: Rows
    limits: Sequence[Limit]
    state: Callable[[Floats, Floats], dict[str, Any]]
    """The flows or temperatures for a result, from [slots, nodes] withdrawals by orders and [slots, controls]."""


def by_name(names: Sequence[str], **columns: Floats) -> dict[str, dict[str, Any]]:
    """Turns [slots, names] arrays into {name: {column: series}}."""
    series = {key: (values.T.round(9) + 0.0).tolist() for key, values in columns.items()}
    return {name: {key: rows[n] for key, rows in series.items()} for n, name in enumerate(names)}


def link_names(links: Sequence[tuple[str, str]]) -> list[str]:
    """Such as "1 > 2". Where that name is taken, as by a parallel pipe, a number follows."""
    names: dict[str, None] = {}
    for start, end in links:
        name = f"{start} > {end}"
        count = 1
        while name in names:
            count += 1
            name = f"{start} > {end} ({count})"
        names[name] = None
    return list(names)
