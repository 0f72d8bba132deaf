"""A radial network as a drawing: where each node stands, and which shade it and the link to it have."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

SHADES = 6


@dataclass(frozen=True)
class Spot:
    name: str
    column: int
    row: int
    parent: int | None
    """The place in the list of the node that feeds this one."""
    shade: int | None
    """From 0 up to SHADES - 1. None where there is no value."""
    text: str
    is_behind_transformer: bool = False


@dataclass(frozen=True)
class Tree:
    title: str
    note: str
    spots: Sequence[Spot]
    legend: Sequence[tuple[int, str]]


@dataclass(frozen=True)
class Scale:
    """Equal steps from `low` to `high`."""

    low: float
    high: float
    digits: int
    unit: str

    @property
    def edges(self) -> list[float]:
        count = SHADES if self.high - self.low >= SHADES * 10.0**-self.digits else 1
        return [self.low + (self.high - self.low) * n / count for n in range(count + 1)]

    def shade(self, value: float | None) -> int | None:
        return None if value is None else bisect_right(self.edges[1:-1], value)

    def text(self, value: float) -> str:
        return f"{value:.{self.digits}f} {self.unit}"

    def legend(self) -> list[tuple[int, str]]:
        edges = self.edges
        return [(n, f"{low:.{self.digits}f} to {self.text(edges[n + 1])}") for n, low in enumerate(edges[:-1])]


def lay_out(root: str, links: Sequence[tuple[str, str]]) -> dict[str, tuple[int, int]]:
    """Each node's column and row, such that no links cross. `links` run outwards, each after those that feed it.

    The longest way on from a node keeps its row. A side branch takes the first row below all that is in its columns.
    """
    children = defaultdict(list)
    reach: dict[str, int] = defaultdict(int)
    for near, far in reversed(links):
        children[near].append(far)
        reach[near] = max(reach[near], reach[far] + 1)
    lowest: dict[int, int] = defaultdict(lambda: -1)
    places = {}
    waiting = [(root, 0, -1)]
    while waiting:
        node, first_column, parent_row = waiting.pop()
        columns = range(first_column, first_column + reach[node] + 1)
        row = 1 + max(parent_row, *(lowest[column] for column in columns))
        for column in columns:
            places[node] = (column, row)
            lowest[column] = row
            if by_reach := sorted(children[node], key=reach.__getitem__):
                waiting += ((side, column + 1, row) for side in by_reach[:-1])
                node = by_reach[-1]
    return places
