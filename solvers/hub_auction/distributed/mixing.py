"""Anderson acceleration: the next iterate is the mix of the last few whose steps cancel best."""

import numpy as np

from solvers.horizon import Floats

DEPTH = 30
LEAST_DEPTH = 5
KEPT_NUMBERS = 10_000_000
RIDGE = 1e-8
GROWTH = 2.0


class Mixer:
    def __init__(self, size: int) -> None:
        depth = max(LEAST_DEPTH, min(DEPTH, KEPT_NUMBERS // size))
        self._ends, self._steps = np.empty((2, depth, size))
        self._gram = np.zeros((depth, depth))
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def following(self, start: Floats, end: Floats) -> Floats:
        """Where to start next, now that a round has led from `start` to `end`."""
        step = end - start
        last = self._last
        self._last = end, step
        if last is None:
            return end
        # A plain round never lengthens the step. A mix that did is dropped, and the plain round is taken instead.
        if self._count and step @ step > GROWTH**2 * (last[1] @ last[1]):
            self._count = 0
            self._last = None
            return last[0]
        row = self._count % len(self._gram)
        self._ends[row] = end - last[0]
        self._steps[row] = step - last[1]
        self._count += 1
        kept = min(self._count, len(self._gram))
        self._gram[row, :kept] = self._gram[:kept, row] = self._steps[:kept] @ self._steps[row]
        gram = self._gram[:kept, :kept]
        # The step's own length is in the ridge, because steps that hardly differ would be extrapolated without end.
        ridge = RIDGE * (gram.diagonal() + 1e2 * (step @ step)) + np.finfo(float).tiny
        weights = np.linalg.solve(gram + np.diag(ridge), self._steps[:kept] @ step)
        mixed: Floats = end - weights @ self._ends[:kept]
        return mixed
