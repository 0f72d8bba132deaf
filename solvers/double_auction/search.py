"""The exact optimum of one slot, in time that grows with the logarithm of its lots."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from solvers.double_auction.book import Book, Row
from solvers.double_auction.bundles import MOVES, Counts

# A bonus for each lot, far below a tick, picks among equal optima: most lots, then most of each bundle in turn.
# A minimal trade holds at most four lots, so powers of eight keep those ranks apart.
BONUS = tuple(8**8 + 8 ** (7 - bundle) for bundle in range(8))
MOST_STRIDES = 40
ENDLESS = 1 << 80


class Curve(NamedTuple):
    value: Callable[[int], int]
    piece: Callable[[int], tuple[int, int, int]]
    """The gain of the step on from a position, and how many steps of the same order lie before it and from it on."""


class Axis:
    """Two opposite bundles as one concave curve.

    At position 0 all of the second bundle trades and none of the first. Each step on either accepts a lot of the
    first or drops a lot of the second, whichever gains more.
    """

    def __init__(self, book: Book, axis: int, tick: int, penalty: int) -> None:
        first = 2 * axis
        second = 2 * axis + 1
        rows = book[first].rows + book[second].rows[::-1]
        gains = [row.ticks * tick + BONUS[first] for row in book[first].rows]
        gains += [-row.ticks * tick - BONUS[second] for row in reversed(book[second].rows)]
        ranks = sorted(range(len(rows)), key=gains.__getitem__, reverse=True)
        firsts = len(book[first].rows)
        self.rows: list[Row] = [rows[n] for n in ranks]
        self.accepts = [n < firsts for n in ranks]
        # Steep ends stand in for the bounds, so that a search may start from counts that the book does not hold.
        self.gains = [*(gains[n] for n in ranks), -penalty]
        self.penalty = penalty
        self.starts = [0, *accumulate(row.lots for row in self.rows)]
        self.values = [0, *accumulate(row.lots * gain for row, gain in zip(self.rows, self.gains, strict=False))]
        self.origin = book[second].lots
        """The position at which the net is 0."""

    def value(self, position: int) -> int:
        if position < 0:
            return position * self.penalty
        n = bisect_right(self.starts, position) - 1
        return self.values[n] + (position - self.starts[n]) * self.gains[n]

    def piece(self, position: int) -> tuple[int, int, int]:
        if position < 0:
            return self.penalty, ENDLESS, -position
        n = bisect_right(self.starts, position) - 1
        ahead = self.starts[n + 1] - position if n < len(self.rows) else ENDLESS
        return self.gains[n], position - self.starts[n], ahead

    def counts(self, position: int) -> tuple[int, int]:
        n = bisect_right(self.starts, position) - 1
        first = sum(row.lots for row, accepts in zip(self.rows[:n], self.accepts, strict=False) if accepts)
        if position > self.starts[n] and self.accepts[n]:
            first += position - self.starts[n]
        return first, first - (position - self.origin)


def axes_of(book: Book) -> tuple[list[Axis], int]:
    """The four axes, and what a tick counts for on them: more than twice the bonuses of the whole book."""
    tick = 8**9 * (1 + sum(ladder.lots for ladder in book))
    dearest = max((abs(ladder.rows[end].ticks) for ladder in book if ladder.rows for end in (0, -1)), default=0)
    return [Axis(book, axis, tick, 8 * tick * (dearest + 1)) for axis in range(4)], tick


def stride(curves: Sequence[Curve], start: Sequence[int]) -> list[int]:
    """Nears the optimum by whole orders, however many lots they hold. It proves nothing: `climb` finishes the work."""
    at = list(start)
    for _ in range(MOST_STRIDES):
        ways = []
        for curve, position in zip(curves, at, strict=True):
            (up, _, ahead) = curve.piece(position)
            (down, behind, _) = curve.piece(position - 1)
            behind += 1
            # Indexed by the change of position, from -2 to 2: its gain, and how often it fits.
            ways.append(((0, ENDLESS), (up, ahead), (2 * up, ahead // 2), (-2 * down, behind // 2), (-down, behind)))
        most = 0
        best = MOVES[0]
        steps = 0
        for move in MOVES:
            e = ways[0][move[0]]
            h = ways[1][move[1]]
            b = ways[2][move[2]]
            s = ways[3][move[3]]
            if (gain := e[0] + h[0] + b[0] + s[0]) > most and (fits := min(e[1], h[1], b[1], s[1])):
                most = gain
                best = move
                steps = fits
        if not most:
            break
        at = [position + by * steps for position, by in zip(at, best, strict=True)]
    return at


def climb(curves: Sequence[Curve], start: Sequence[int]) -> tuple[list[int], int]:
    """The best positions that minimal trades lead to, and their value."""
    f, g, h, i = (curve.value for curve in curves)
    w, x, y, z = stride(curves, start)
    best = f(w) + g(x) + h(y) + i(z)
    step = 1
    while step:
        before = best
        for a, b, c, d in MOVES:
            there = (w + a * step, x + b * step, y + c * step, z + d * step)
            if (value := f(there[0]) + g(there[1]) + h(there[2]) + i(there[3])) > best:
                best = value
                (w, x, y, z) = there
        step = step // 2 if best == before else step * 2
    return [w, x, y, z], best


def optimum(book: Book, start: Counts = (0,) * 8) -> Counts:
    """The lots of each bundle at most welfare. `start` is any balanced counts, and does not change the answer."""
    axes, _ = axes_of(book)
    positions, _ = climb([Curve(axis.value, axis.piece) for axis in axes], positions_of(axes, start))
    return tuple(lots for axis, position in zip(axes, positions, strict=True) for lots in axis.counts(position))


def positions_of(axes: Sequence[Axis], counts: Counts) -> list[int]:
    return [axis.origin + counts[2 * a] - counts[2 * a + 1] for a, axis in enumerate(axes)]
