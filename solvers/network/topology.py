"""The shape of a network: refuses those that the models do not cover, and says what each heat node is."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from solvers.fields import refuse

Link = tuple[str, str]
# Flows that were added up in floats leave this share of a junction's water over.
ROUNDING_SHARE = 1e-9
MAX_NAMED = 12


def require_known_ends(field: str, links: Sequence[Link], names: Sequence[str], noun: str) -> None:
    known = set(names)
    for n, (start, end) in enumerate(links):
        for key, name in (("from", start), ("to", end)):
            if name not in known:
                refuse((field, n, key), f"there is no {noun} '{name}'")
        if start == end:
            refuse((field, n), f"joins {noun} '{start}' to itself")


def require_radial(
    buses: Sequence[str], lines: Sequence[Link], slack_bus: str, transformers: Sequence[Link] = ()
) -> None:
    group = {bus: bus for bus in buses}

    def root(bus: str) -> str:
        while group[bus] != bus:
            group[bus] = group[group[bus]]
            bus = group[bus]
        return bus

    tree: list[Link] = []
    closing = []
    for kind, links in (("transformer", transformers), ("line", lines)):
        for n, (start, end) in enumerate(links):
            if root(start) == root(end):
                closing.append((kind, n, start, end))
            else:
                tree.append((start, end))
                group[root(start)] = root(end)
    if closing:
        kind, n, start, end = closing[0]
        cause = f"the {kind} from '{start}' to '{end}' closes a loop: the feeder is meshed, not radial"
        cause += f". The loop runs through {_some([repr(bus) for bus in _way(tree, start, end)])}"
        others = [f"the {kind} from '{start}' to '{end}'" for kind, _, start, end in closing[1:]]
        refuse((f"{kind}s", n), cause + (f". More loops are closed by {_some(others)}" if others else ""))
    for n, bus in enumerate(buses):
        if root(bus) != root(slack_bus):
            refuse(("buses", n), f"no lines lead from the slack bus '{slack_bus}' to bus '{bus}': the feeder is split")


def _way(tree: Sequence[Link], start: str, end: str) -> list[str]:
    before = {far: near for _, near, far in outwards(tree, end)}
    way = [start]
    while way[-1] != end:
        way.append(before[way[-1]])
    return way


def _some(items: Sequence[str]) -> str:
    return ", ".join(items[:MAX_NAMED]) + (f" and {len(items) - MAX_NAMED} more" if len(items) > MAX_NAMED else "")


def outwards(lines: Sequence[Link], slack_bus: str) -> list[tuple[int, str, str]]:
    """Each line's index, its bus nearer the slack and its farther bus. A line comes after those that feed it."""
    touching: dict[str, list[tuple[int, str]]] = {}
    for n, (start, end) in enumerate(lines):
        touching.setdefault(start, []).append((n, end))
        touching.setdefault(end, []).append((n, start))
    walk = [(-1, slack_bus, slack_bus)]
    for arrived_by, _, bus in walk:
        walk.extend((n, bus, beyond) for n, beyond in touching.get(bus, ()) if n != arrived_by)
    return walk[1:]


def downstream(nodes: Sequence[str], pipes: Sequence[Link]) -> list[str]:
    """The nodes, each after all that send it supply water."""
    feeders: dict[str, list[str]] = {node: [] for node in nodes}
    for start, end in pipes:
        feeders[end].append(start)
    try:
        return list(TopologicalSorter(feeders).static_order())
    except CycleError as error:
        ring = " to ".join(f"'{node}'" for node in error.args[1])
        refuse("pipes", f"the flows cannot balance: supply water runs in a circle, from {ring}")


def net_outflows(nodes: Sequence[str], pipes: Sequence[Link], flows_kg_s: Sequence[float]) -> dict[str, float]:
    """In kg/s: positive at a source, negative at a load and exactly 0 at a junction."""
    net = dict.fromkeys(nodes, 0.0)
    passing = dict.fromkeys(nodes, 0.0)
    for (start, end), flow in zip(pipes, flows_kg_s, strict=True):
        for node, sign in ((start, 1), (end, -1)):
            net[node] += sign * flow
            passing[node] += flow
    return {node: flow if abs(flow) > ROUNDING_SHARE * passing[node] else 0.0 for node, flow in net.items()}
