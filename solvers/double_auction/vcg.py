"""Clarke payments in one slot, without building a new book for each winner."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from solvers.double_auction.book import Book
from solvers.double_auction.bundles import Counts, imbalance
from solvers.double_auction.search import Axis, Curve, axes_of, climb, positions_of

LONGEST_MOVE = 2


class Span(NamedTuple):
    """Where an order lies on its axis."""

    axis: int
    start: int
    end: int
    accepts: bool


class Clarke:
    def __init__(self, book: Book, best: Counts) -> None:
        self.axes, self.tick = axes_of(book)
        self.best = best
        self.positions = positions_of(self.axes, best)
        self._known: dict[tuple[int, int], tuple[int, list[tuple[int, int]]]] = {}

    def payments(self) -> dict[int, int]:
        """Ticks by bidder, for those that trade."""
        spans: dict[int, list[Span]] = defaultdict(list)
        for a, axis in enumerate(self.axes):
            for row, start, accepts in zip(axis.rows, axis.starts, axis.accepts, strict=False):
                spans[row.bidder].append(Span(a, start, start + row.lots, accepts))
        return {bidder: self._payment(own, won) for bidder, own in spans.items() if any(won := self._won(own))}

    def bundle_price(self, bundle: int) -> int | None:
        """What the bundle's best lot would pay if it were its bidder's only one."""
        if not self.best[bundle]:
            return None
        a = bundle // 2
        axis = self.axes[bundle // 2]
        if bundle % 2:
            end = axis.starts[len(axis.accepts) - axis.accepts[::-1].index(False)]
        else:
            end = axis.starts[axis.accepts.index(True)] + 1
        own = [Span(a, end - 1, end, not bundle % 2)]
        return self._payment(own, self._won(own))

    def _won(self, own: Sequence[Span]) -> list[int]:
        won = [0] * 8
        for a, start, end, accepts in own:
            passed = min(max(self.positions[a], start), end) - start
            won[2 * a + (not accepts)] += passed if accepts else end - start - passed
        return won

    def _payment(self, own: Sequence[Span], won: Sequence[int]) -> int:
        # The others must make up the energy that the bidder leaves. Bidders that leave the same, and whose orders lie
        # clear of every lot that the search weighed at its end, pay the same.
        electricity, heat = left = imbalance(won)
        if (known := self._known.get(left)) and _clear_of(own, known[1]):
            return known[0]
        cut = [_without(axis, [s for s in own if s.axis == a], self.positions[a]) for a, axis in enumerate(self.axes)]
        curves = [curve for curve, _ in cut]
        now = [position for _, position in cut]
        found, value = climb(curves, [now[0] + electricity, now[1] + heat, *now[2:]])
        gain = value - sum(curve.value(position) for curve, position in cut)
        ticks = (gain + self.tick // 2) // self.tick
        weighed = [
            (position + min(0, new - old) - LONGEST_MOVE, position + max(0, new - old) + LONGEST_MOVE)
            for position, old, new in zip(self.positions, now, found, strict=True)
        ]
        if _clear_of(own, weighed):
            self._known[left] = (ticks, weighed)
        return ticks


def _clear_of(own: Sequence[Span], windows: Sequence[tuple[int, int]]) -> bool:
    return all(end <= windows[a][0] or start >= windows[a][1] for a, start, end, _ in own)


def _without(axis: Axis, spans: Sequence[Span], position: int) -> tuple[Curve, int]:
    """The axis's curve with these spans cut out, and where `position` comes to lie on it."""
    if not spans:
        return Curve(axis.value, axis.piece), position
    seams = []
    lots = [0]
    values = [0]
    for _, start, end, _ in spans:
        seams.append(start - lots[-1])
        lots.append(lots[-1] + end - start)
        values.append(values[-1] + axis.value(end) - axis.value(start))

    def value(at: int) -> int:
        n = bisect_right(seams, at)
        return axis.value(at + lots[n]) - values[n]

    passed = sum(min(max(position, start), end) - start for _, start, end, _ in spans)
    return Curve(value, lambda at: axis.piece(at + lots[bisect_right(seams, at)])), position - passed
