"""Rules out most coalitions without valuing them.

A ceiling gives each kind a number, such that no coalition is worth more than the sum over its players.
"""

from collections.abc import Callable, Iterator

import numpy as np

from solvers.games.game import Counts
from solvers.games.work import Work
from solvers.horizon import Floats

BATCH = 4096
TABU_STEPS = 7
STACK_ENTRIES = 2**24
BRANCH_CEILINGS = 112
"""A branch that survives is tested again further down, so it meets only the ceilings that have ruled out most."""


class Ceilings:
    def __init__(self, counts: Counts, work: Work | None = None) -> None:
        self._work = work or Work()
        self._counts = counts
        self._rows = np.empty((0, len(counts)))
        self._ruled_out = np.empty(0)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, ceiling: Floats) -> None:
        self._rows = np.vstack([self._rows, ceiling])
        self._ruled_out = np.append(self._ruled_out, 0.0)

    def excess_at_most(self, coalitions: Counts, shares: Floats) -> Floats:
        self._work.count_arithmetic(len(coalitions) * self._rows.size // 4)
        bounds: Floats = (coalitions @ (self._rows - shares).T).min(axis=1, initial=np.inf)
        return bounds

    def sift(self, coalitions: Counts, shares: Floats, level: float) -> Counts:
        """Those whose excess may be above the level."""
        return self._sift(coalitions, np.arange(len(shares)), shares, level)

    def search(self, shares: Floats, level: Callable[[], float], tick: Callable[[], None]) -> Iterator[Counts]:
        """Batches that hold every coalition whose excess may be above the level, by branch and bound.

        Between batches the level may rise, and ceilings may be added.
        """
        order = np.argsort(-np.abs(self._rows - shares).sum(axis=0) * self._counts, kind="stable")
        batch = int(np.clip(STACK_ENTRIES // (len(order) * (self._counts + 1).sum()), 1, BATCH))
        stack = [np.zeros((1, 0), dtype=np.int64)]
        while stack:
            tick()
            branches = stack.pop()
            choices = np.arange(self._counts[order[branches.shape[1]]] + 1)
            branches = np.column_stack([np.repeat(branches, len(choices), axis=0), np.tile(choices, len(branches))])
            branches = self._sift(branches, order, shares, level())
            if len(branches):
                parts = np.array_split(branches, -(-len(branches) // batch))
                if branches.shape[1] < len(order):
                    stack += parts
                else:
                    yield from (part[:, np.argsort(order)] for part in parts)

    def climb(self, starts: Counts, shares: Floats, allowed: Callable[[Counts], Floats], steps: int) -> Counts:
        """Coalitions whose excess may be above what they are allowed, found by a tabu search from each start.

        Each step adds or drops the one player that leaves the most room, other than one that has just moved.
        """
        kinds = len(shares)
        margins = (self._rows - shares).T.astype(np.float32)
        moves = np.vstack([np.eye(kinds, dtype=np.int64), -np.eye(kinds, dtype=np.int64)])
        at = starts.copy()
        each = np.arange(len(at))
        free_from = np.zeros((len(at), 2 * kinds), dtype=np.int64)
        found = []
        for step in range(steps):
            walker, move = np.nonzero(np.hstack([at < self._counts, at > 0]) & (free_from <= step))
            near = at[walker] + moves[move]
            room = np.full(free_from.shape, -np.inf)
            room[walker, move] = (near.astype(np.float32) @ margins).min(axis=1) - allowed(near)
            self._work.count_arithmetic(len(near) * (margins.size // 8 + 200 * kinds))
            best = room.argmax(axis=1)
            can_move = np.isfinite(room[each, best])
            at += moves[best] * can_move[:, None]
            free_from[each, (best + kinds) % (2 * kinds)] = step + 2 + (each + step) % TABU_STEPS
            found.append(at[room[each, best] > 0])
        return np.unique(np.vstack(found), axis=0)

    def _sift(self, branches: Counts, order: Counts, shares: Floats, level: float) -> Counts:
        """A branch gives the counts of the first kinds in `order`, and leaves the others open."""
        chosen = order[: branches.shape[1]]
        still_open = order[branches.shape[1] :]
        ranking = np.argsort(-self._ruled_out, kind="stable")[: BRANCH_CEILINGS if len(still_open) else None]
        alive = np.arange(len(branches))
        points = branches.astype(np.float64)
        start = 0
        width = 16
        while start < len(ranking) and len(alive):
            tried = ranking[start : start + width]
            margins = self._rows[tried] - shares
            at_best = np.maximum(margins[:, still_open], 0.0) @ self._counts[still_open]
            out = margins[:, chosen] @ points.T <= (level - at_best)[:, None]
            self._work.count_arithmetic(out.size * 4 + points.size * 8)
            keep = ~out.any(axis=0)
            # A sample is enough to rank by. The first to rule a branch out gets the credit, so that the best differ.
            sample = np.flatnonzero(~keep)[::8]
            self._ruled_out[tried] += np.bincount(out[:, sample].argmax(axis=0), minlength=len(tried))
            alive = alive[keep]
            points = points[keep]
            start = start + width
            width = min(2 * width, 512)
        return branches[alive]
