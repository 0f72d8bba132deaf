"""The fixed-flow heat model, solved for every temperature in terms of the sources' outlets and the withdrawals.

A temperature is a row of coefficients over the heat taken at each node (MW) and each source's outlet above ambient (K).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.horizon import Floats, Horizon
from solvers.network.linear import KW_PER_MW, Control, Limit, Network, Rows, by_name, link_names
from solvers.network.models import Heat, Pipe
from solvers.network.topology import downstream

WATER_KJ_PER_KG_K = 4.182
WATER_MJ_PER_KG_K = WATER_KJ_PER_KG_K / KW_PER_MW


def kept_share(pipe: Pipe) -> float:
    """How much of the water's warmth above ambient is left at the pipe's end."""
    return float(np.exp(-pipe.loss_w_per_m_k * pipe.length_m / (1_000 * WATER_KJ_PER_KG_K * pipe.flow_kg_s)))


def node_loads_kw(heat: Heat, horizon: Horizon) -> Floats:
    """[slots, nodes]"""
    return np.array([horizon.array(node.load_kw) * horizon.array(heat.load_scale) for node in heat.nodes]).T


@dataclass(frozen=True)
class _Warmth:
    """Kelvin above ambient, each [nodes, nodes + sources]."""

    supply: Floats
    back: Floats
    outlet: Floats


def heat_network(heat: Heat, horizon: Horizon) -> Network:
    """The controls are the sources' outlet temperatures, in C."""
    names = heat.names
    outflow = np.array(list(heat.outflows_kg_s.values()))
    size = len(names)
    sources = np.flatnonzero(outflow > 0)
    warmth = _warmth(heat, outflow)
    load_mw = node_loads_kw(heat, horizon) / KW_PER_MW

    def rows(matrix: Floats, bound: Floats) -> Rows:
        per_node = matrix[:, :size]
        per_control = matrix[:, size:]
        return Rows(per_node, per_control, bound + heat.ambient_c * per_control.sum(axis=1) - load_mw @ per_node.T)

    given = WATER_MJ_PER_KG_K * outflow[sources, None] * (warmth.outlet - warmth.back)[sources]
    given[np.arange(len(sources)), sources] += 1

    # Where no pipe arrives, a node is as warm as its exchanger's outlet, which has the same limits.
    fed = {pipe.end for pipe in heat.pipes}
    feeding = {pipe.start for pipe in heat.pipes}
    watched = [("supply", "node", name, warmth.supply[n]) for n, name in enumerate(names) if name in fed]
    watched += [("return", "node", name, warmth.back[n]) for n, name in enumerate(names) if name in feeding]
    watched += [("return", "outlet", names[n], warmth.outlet[n]) for n in np.flatnonzero(outflow < 0)]
    limits = []
    matrix = []
    bound = []
    for end, sign in (("min", -1), ("max", 1)):
        for side, place, name, row in watched:
            limits.append(Limit(f"{end}_{side}_c", place, name, "K"))
            matrix.append(sign * row)
            bound.append(sign * (getattr(heat, f"{end}_{side}_c") - heat.ambient_c))
    controls = []
    for name in (names[n] for n in sources):
        ends = (Limit(field, "outlet", name, "K") for field in ("min_supply_c", "max_supply_c"))
        controls.append(Control("outlet", name, heat.min_supply_c, heat.max_supply_c, *ends))
    return Network(
        nodes=names,
        priced=(outflow != 0).tolist(),
        load_mw=load_mw,
        controls=controls,
        control_cost=np.zeros((horizon.slots, len(sources))),
        balances=rows(given, np.zeros(len(sources))),
        balance_nodes=[control.node for control in controls],
        within=rows(np.array(matrix), np.array(bound)),
        limits=limits,
        state=lambda taken_mw, set_c: _state(heat, warmth, np.hstack([load_mw + taken_mw, set_c - heat.ambient_c])),
    )


def _warmth(heat: Heat, outflow: Floats) -> _Warmth:
    index = {name: n for n, name in enumerate(heat.names)}
    order = [index[name] for name in downstream(heat.names, heat.links)]
    arriving: list[list[tuple[int, Pipe]]] = [[] for _ in index]
    leaving: list[list[tuple[int, Pipe]]] = [[] for _ in index]
    for pipe in heat.pipes:
        arriving[index[pipe.end]].append((index[pipe.start], pipe))
        leaving[index[pipe.start]].append((index[pipe.end], pipe))
    sources = np.flatnonzero(outflow > 0)
    loads = np.flatnonzero(outflow < 0)
    supply, back, outlet = np.zeros((3, len(index), len(index) + len(sources)))

    def mix(side: Floats, node: int, pipes: list[tuple[int, Pipe]], own_kg_s: float) -> None:
        carried = sum(pipe.flow_kg_s * kept_share(pipe) * side[other] for other, pipe in pipes)
        side[node] = (carried + own_kg_s * outlet[node]) / (own_kg_s + sum(pipe.flow_kg_s for _, pipe in pipes))

    outlet[sources, len(index) + np.arange(len(sources))] = 1
    for node in order:
        mix(supply, node, arriving[node], max(outflow[node], 0))
    outlet[loads] = supply[loads]
    outlet[loads, loads] += 1 / (WATER_MJ_PER_KG_K * outflow[loads])
    for node in reversed(order):
        mix(back, node, leaving[node], max(-outflow[node], 0))
    return _Warmth(supply, back, outlet)


def _state(heat: Heat, warmth: _Warmth, inputs: Floats) -> dict[str, Any]:
    supply_k, back_k, outlet_k = (inputs @ side.T for side in (warmth.supply, warmth.back, warmth.outlet))
    ambient = heat.ambient_c
    nodes = by_name(heat.names, supply_c=supply_k + ambient, return_c=back_k + ambient, outlet_c=outlet_k + ambient)
    for name, outflow in heat.outflows_kg_s.items():
        nodes[name]["kind"] = "source" if outflow > 0 else "load" if outflow else "junction"
        if not outflow:
            nodes[name]["outlet_c"] = None
    index = {name: n for n, name in enumerate(heat.names)}
    starts, ends = np.array([(index[start], index[end]) for start, end in heat.links]).T
    kw_per_k = np.array([WATER_KJ_PER_KG_K * pipe.flow_kg_s * (1 - kept_share(pipe)) for pipe in heat.pipes])
    loss_kw = kw_per_k * (supply_k[:, starts] + back_k[:, ends])
    losses = by_name(link_names(heat.links), loss_kw=loss_kw)
    pipes = {
        name: {"from": pipe.start, "to": pipe.end, "flow_kg_s": pipe.flow_kg_s} | loss
        for (name, loss), pipe in zip(losses.items(), heat.pipes, strict=True)
    }
    return {"loss_kw": loss_kw.sum(axis=1).round(9).tolist(), "nodes": nodes, "pipes": pipes}
