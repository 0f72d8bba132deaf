"""Lines and transformers as one kind of thing, in per unit of 1 MVA and of each bus's base voltage."""

import math
from dataclasses import dataclass

from solvers.network.linear import KW_PER_MW, link_names
from solvers.network.models import Line, Power, Transformer
from solvers.network.topology import outwards


@dataclass(frozen=True)
class Rating:
    """A limit on the current."""

    field: str
    unit: str
    amount: float
    at_start_pu: float
    at_end_pu: float


@dataclass(frozen=True)
class Branch:
    """From `start`: an ideal transformer that divides the voltage by `ratio`, and then a pi circuit."""

    place: str
    name: str
    start: str
    end: str
    ratio: float
    impedance: complex
    shunt: complex
    """The admittance at either end of the impedance."""
    limit_kw: float | None
    rating: Rating | None


def branches_of(power: Power) -> list[Branch]:
    """In the order of `power.links`."""
    levels = power.levels_kv
    names = link_names(power.links)
    lines = [_line(name, line, levels[line.start]) for name, line in zip(names, power.lines, strict=False)]
    transformers = zip(names[len(lines) :], power.transformers or (), strict=True)
    return [*lines, *(_transformer(name, one, levels[one.start], levels[one.end]) for name, one in transformers)]


def idle_voltages_pu(power: Power) -> dict[str, float]:
    """Each bus's voltage while nothing flows. It differs from the slack bus's only behind a transformer's ratio."""
    branches = branches_of(power)
    idle_pu = {power.slack_bus: power.slack_voltage_pu}
    for n, near, far in outwards(power.links, power.slack_bus):
        ratio = branches[n].ratio
        idle_pu[far] = idle_pu[near] / ratio if far == branches[n].end else idle_pu[near] * ratio
    return idle_pu


def _line(name: str, line: Line, base_kv: float) -> Branch:
    rating = None
    if line.limit_a is not None:
        current_pu = math.sqrt(3) * base_kv * line.limit_a / KW_PER_MW
        rating = Rating("limit_a", "A", line.limit_a, current_pu, current_pu)
    impedance = complex(line.r_ohm, line.x_ohm) / base_kv**2
    shunt = 0.5j * (line.b_us or 0) * 1e-6 * base_kv**2
    return Branch("line", name, line.start, line.end, 1.0, impedance, shunt, line.limit_kw, rating)


def _transformer(name: str, one: Transformer, start_kv: float, end_kv: float) -> Branch:
    """The core stands between two halves of the impedance. That T is turned into the pi that behaves the same."""
    tap = 1 + (one.tap_percent or 0) / 100
    start_pu = one.from_kv / start_kv * (1 if one.tap_side == "to" else tap)
    end_pu = one.to_kv / end_kv * (tap if one.tap_side == "to" else 1)
    rating_mva = one.rating_kva / KW_PER_MW
    reactance_percent = math.sqrt(one.impedance_percent**2 - one.resistance_percent**2)
    windings = complex(one.resistance_percent, reactance_percent) / 100 * end_pu**2 / rating_mva
    iron_mw = (one.iron_loss_kw or 0) / KW_PER_MW
    magnetising_mvar = math.sqrt(max(((one.no_load_percent or 0) / 100 * rating_mva) ** 2 - iron_mw**2, 0))
    core = complex(iron_mw, -magnetising_mvar) / end_pu**2
    spread = 1 + windings * core / 4
    limit_mva = rating_mva * (one.limit_percent or 100) / 100
    currents_pu = (limit_mva * start_kv / one.from_kv, limit_mva * end_kv / one.to_kv)
    rating = Rating("rating_kva", "kVA", KW_PER_MW * limit_mva, *currents_pu)
    return Branch(
        "transformer", name, one.start, one.end, start_pu / end_pu, windings * spread, core / 2 / spread, None, rating
    )


def lossless_limit(branch: Branch) -> tuple[float, str, str, float] | None:
    """The tighter limit as active power in MW, with its field, its unit, and how many of that make one MW."""
    rating = branch.rating
    limits = [] if branch.limit_kw is None else [(branch.limit_kw / KW_PER_MW, "limit_kw", "kW", KW_PER_MW)]
    if rating:
        limit_mw = rating.amount / KW_PER_MW if branch.place == "transformer" else rating.at_end_pu
        limits.append((limit_mw, rating.field, rating.unit, rating.amount / limit_mw))
    return min(limits, key=lambda limit: round(limit[0], 12), default=None)
