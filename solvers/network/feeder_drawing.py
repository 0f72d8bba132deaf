"""The feeder of a result, shaded by voltage, loading or price in one slot."""

from collections.abc import Mapping
from typing import Any

from solvers.explain.charts import slot_names
from solvers.explain.display import PRICE_DIGITS
from solvers.explain.trees import Scale, Spot, Tree, lay_out
from solvers.network.branches import Branch, branches_of, lossless_limit
from solvers.network.linear import KW_PER_MW
from solvers.network.models import Power
from solvers.network.topology import outwards
from solvers.result import Result

COLOURS = {"voltage": "Voltage", "loading": "Loading", "price": "Price"}


def draw_feeder(power: Power, result: Result, slot: int, colour: str) -> Tree:
    """Shades mean the same in every slot, so that slots can be compared."""
    state = result.details["power"]
    branches = branches_of(power)
    walk = outwards(power.links, power.slack_bus)
    feeding = {far: branches[n] for n, _, far in walk}
    if colour == "loading":
        scale = Scale(0, 100, 0, "%")
        values = {bus: _loading_percent(branch, state, slot) for bus, branch in feeding.items()}
    else:
        key, unit = ("voltage_pu", "p.u.") if colour == "voltage" else ("price", f"{result.currency}/kWh")
        series = {name: bus[key] for name, bus in state["buses"].items()}
        scale = Scale(min(map(min, series.values())), max(map(max, series.values())), PRICE_DIGITS, unit)
        values = {name: own[slot] for name, own in series.items()}
    places = lay_out(power.slack_bus, [(near, far) for _, near, far in walk])
    index = {name: n for n, name in enumerate(places)}
    parents = {far: index[near] for _, near, far in walk}
    spots = []
    for name, (column, row) in places.items():
        value = values.get(name)
        text = "no limit" if value is None else scale.text(value)
        is_behind_transformer = name in feeding and feeding[name].place == "transformer"
        spots.append(Spot(name, column, row, parents.get(name), scale.shade(value), text, is_behind_transformer))
    title = f"The feeder by {colour}: {slot_names(result.horizon)[slot]}"
    return Tree(title, _note(values, scale), spots, scale.legend())


def _loading_percent(branch: Branch, state: Mapping[str, Any], slot: int) -> float | None:
    flows = state[f"{branch.place}s"][branch.name]
    shares = [flows["loading"][slot]] if "loading" in flows else []
    limit = lossless_limit(branch)
    limit_kw = branch.limit_kw if shares or limit is None else KW_PER_MW * limit[0]
    if limit_kw is not None:
        shares.append(abs(flows["flow_kw"][slot]) / limit_kw if limit_kw else 1.0)
    return 100 * float(max(shares)) if shares else None


def _note(values: Mapping[str, float | None], scale: Scale) -> str:
    known = [(value, name) for name, value in values.items() if value is not None]
    if not known:
        return "No line has a limit."
    lowest, highest = (f"{scale.text(value)} at {name}" for value, name in (min(known), max(known)))
    return f"The supply is on the left. The lowest value is {lowest}, and the highest is {highest}."
