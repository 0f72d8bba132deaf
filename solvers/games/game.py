"""A game whose coalitions are costly to value, so each is valued once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvers.horizon import Floats

Counts = NDArray[np.int64]
"""A coalition, as the number of its players of each kind; or several, one to a row."""


@dataclass(frozen=True)
class Excess:
    """What a coalition could get alone, less its players' shares."""

    value: float
    counts: Counts


class Game:
    def __init__(self, counts: Counts, worth: Callable[[Counts], float]) -> None:
        self.counts = np.asarray(counts, dtype=np.int64)
        self.size = math.prod(int(count) + 1 for count in self.counts)
        """How many unlike coalitions there are, the empty and the grand one included."""
        self._worth = worth
        self._values = {_key(0 * self.counts): 0.0}

    def __call__(self, coalition: Counts) -> float:
        key = _key(coalition)
        if key not in self._values:
            self._values[key] = self._worth(coalition)
        return self._values[key]

    def __contains__(self, coalition: Counts) -> bool:
        return _key(coalition) in self._values

    @property
    def valued(self) -> int:
        return len(self._values)

    def record(self, coalition: Counts, value: float) -> None:
        self._values.setdefault(_key(coalition), value)

    def is_proper(self, coalitions: Counts) -> NDArray[np.bool_]:
        players = coalitions.sum(axis=1)
        proper: NDArray[np.bool_] = (players > 0) & (players < self.counts.sum())
        return proper

    def known(self) -> tuple[Counts, Floats]:
        """The proper, non-empty coalitions valued so far, and their values."""
        coalitions = np.frombuffer(b"".join(self._values), dtype=np.int64).reshape(self.valued, len(self.counts))
        proper = self.is_proper(coalitions)
        return coalitions[proper], np.fromiter(self._values.values(), dtype=np.float64)[proper]

    def singles(self) -> Counts:
        return np.eye(len(self.counts), dtype=np.int64)

    def value_all(self, progress: Callable[[int, int], None] = lambda done, total: None) -> None:
        if self.valued < self.size:
            for done, coalition in enumerate(gray_walk(self.counts), 1):
                self(coalition)
                progress(done, self.size)

    def largest_known_excess(self, shares: Floats) -> Excess | None:
        coalitions, values = self.known()
        if not len(values):
            return None
        excesses = values - coalitions @ shares
        return Excess(float(excesses.max()), coalitions[excesses.argmax()])


def gray_walk(counts: Counts) -> Iterator[Counts]:
    """Every coalition, each one player away from the last, so that a solver starts near its answer."""
    coalition = np.zeros_like(counts)
    steps = np.ones_like(counts)
    while True:
        yield coalition.copy()
        for kind, count in enumerate(counts):
            if 0 <= coalition[kind] + steps[kind] <= count:
                coalition[kind] += steps[kind]
                break
            steps[kind] *= -1
        else:
            return


def _key(coalition: Counts) -> bytes:
    return np.asarray(coalition, dtype=np.int64).tobytes()
