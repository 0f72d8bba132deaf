"""The exact nucleolus and largest excess, valuing only the coalitions that no ceiling rules out."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

import numpy as np

from solvers.games.ceilings import Ceilings
from solvers.games.game import Counts, Excess, Game
from solvers.games.nucleolus import Nucleolus, known_nucleolus
from solvers.games.work import Work
from solvers.horizon import Floats

Appraise = Callable[[Counts], tuple[float, Floats]]
"""A coalition's value, and a ceiling on all coalitions. The nearer to this one's value, the shorter the search."""

TOLERANCE = 1e-8
"""As a part of the grand coalition's value, or of 1 if that is more."""
SEARCHED_AT_ONCE = 2**22
"""Up to this many coalitions, branch and bound is quicker than a look around first."""
CLIMBS = 8
WALKERS = 32


class Generation:
    """`tick` is called often, and may raise to end a search. What was learnt is kept for the next."""

    def __init__(self, game: Game, appraise: Appraise, work: Work | None = None) -> None:
        self._work = work or Work()
        self._game = game
        self._appraise = appraise
        self._ceilings = Ceilings(game.counts, self._work)
        self._seeded = 0
        self._random = np.random.default_rng(0)

    def nucleolus(self, tick: Callable[[], None] = lambda: None) -> Floats:
        def solving() -> None:
            self._work.count_interior_point(len(self._game.counts) ** 2 // 10)
            tick()

        self._seed(tick)
        while True:
            trial = known_nucleolus(self._game, solving)
            if not trial.stages or not self._refute(trial, tick):
                return trial.shares

    def largest_excess(self, shares: Floats, tick: Callable[[], None] = lambda: None) -> Excess | None:
        """Over the proper, non-empty coalitions. None if there are none."""
        self._seed(tick)
        if (known := self._game.largest_known_excess(shares)) is None:
            return None
        level = known.value + self._tolerance()

        def to_beat() -> float:
            return level

        for batch in chain(self._near(shares), self._ceilings.search(shares, to_beat, tick)):
            for excess in self._above(batch, shares, level, lambda rows: np.full(len(rows), to_beat()), tick):
                level = max(level, excess + self._tolerance())
        return self._game.largest_known_excess(shares)

    def _tolerance(self) -> float:
        return TOLERANCE * max(1.0, abs(self._game(self._game.counts)))

    def _seed(self, tick: Callable[[], None]) -> None:
        """The largest and the smallest coalitions settle most of a nucleolus."""
        game = self._game
        for coalition in [game.counts, *(game.counts - game.singles()), *game.singles()][self._seeded :]:
            tick()
            if coalition.any():
                self._learn(coalition)
            self._seeded += 1

    def _learn(self, coalition: Counts) -> Floats:
        value, ceiling = self._appraise(coalition)
        self._game.record(coalition, value)
        self._ceilings.add(ceiling)
        return ceiling

    def _refute(self, trial: Nucleolus, tick: Callable[[], None]) -> bool:
        """Values coalitions until some show that the trial is not the nucleolus, or none is left that could."""
        shares = trial.shares
        tolerance = self._tolerance()
        lowest = min(stage.level for stage in trial.stages) + tolerance

        def allowed(coalitions: Counts) -> Floats:
            return trial.allowed_excess(coalitions) + tolerance

        def refuted_by(batches: Iterable[Counts]) -> bool:
            found = chain.from_iterable(self._above(batch, shares, lowest, allowed, tick) for batch in batches)
            return bool(list(islice(found, len(shares))))

        return (
            refuted_by(self._near(shares))
            or refuted_by(self._climbed(shares, allowed))
            or refuted_by(self._ceilings.search(shares, lambda: lowest, tick))
        )

    def _climbed(self, shares: Floats, allowed: Callable[[Counts], Floats]) -> Iterator[Counts]:
        """Further afield. In a large game, branch and bound may take for ever to come upon what is left to find."""
        if self._game.size <= SEARCHED_AT_ONCE:
            return
        for _ in range(CLIMBS):
            coalitions, values = self._game.known()
            best = np.argsort(coalitions @ shares - values, kind="stable")[: 8 * len(shares)]
            starts = coalitions[self._random.choice(best, WALKERS)]
            yield self._ceilings.climb(starts, shares, allowed, len(shares))

    def _near(self, shares: Floats) -> Iterator[Counts]:
        """The coalitions one player away from those with the largest excesses: a cheap place to look first."""
        coalitions, values = self._game.known()
        steps = np.vstack([self._game.singles(), -self._game.singles()])
        for best in np.argsort(coalitions @ shares - values, kind="stable")[: 8 * len(shares)]:
            near = coalitions[best] + steps
            yield near[((near >= 0) & (near <= self._game.counts)).all(axis=1)]

    def _above(
        self,
        batch: Counts,
        shares: Floats,
        lowest: float,
        allowed: Callable[[Counts], Floats],
        tick: Callable[[], None],
    ) -> Iterator[float]:
        """The excesses above what is allowed, among the coalitions of a batch that had no value yet."""
        tick()
        batch = self._ceilings.sift(batch[self._game.is_proper(batch)], shares, lowest)
        batch = batch[np.array([coalition not in self._game for coalition in batch], dtype=bool)]
        bounds = self._ceilings.excess_at_most(batch, shares)
        while len(batch):
            limits = allowed(batch)
            pick = int((bounds - limits).argmax())
            if bounds[pick] <= limits[pick]:
                return
            tick()
            bounds = np.minimum(bounds, batch @ (self._learn(batch[pick]) - shares))
            excess = self._game(batch[pick]) - float(batch[pick] @ shares)
            if excess > limits[pick]:
                yield excess
            keep = bounds > limits
            keep[pick] = False
            batch = batch[keep]
            bounds = bounds[keep]
