"""The sharing rules that need coalitions, and which method each uses at which size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.community.coalitions.pool import Pool, least_appraisal_seconds, welfare_alone
from solvers.community.coalitions.programs import Program, member_programs
from solvers.community.members import Kinds
from solvers.games.game import Counts, Excess, Game
from solvers.games.generation import Generation
from solvers.games.nucleolus import listed_nucleolus
from solvers.games.shapley import exact_shapley, sampled_shapley
from solvers.games.work import Work
from solvers.horizon import Floats, Horizon
from solvers.mechanism import Options

__all__ = ["CommunityGame", "Excess", "Shares"]

ALWAYS_EXACT = 2**16
"""Up to this many unlike coalitions, no rule samples or heeds the budget of work."""
ALWAYS_LISTED = 2**6
PLAIN_EXCESS_LISTED = 2**8
EXCESS_SEARCHED = 2**24
EXCESS_SOLVES = 2_000
"""Past ALWAYS_EXACT, the largest excess is given up after this many."""
SHAPLEY_SOLVES = 2**13
FEWEST_PAIRS = 4
PLAIN_SECONDS_PER_MEMBER = 0.02
SEED = 0


@dataclass(frozen=True)
class Shares:
    per_member: Floats
    """For one member of each kind."""
    method: str
    """`listed`, `generated` or `sampled`: how the coalitions were chosen."""
    exact: bool
    standard_errors: Floats | None = None
    samples: int | None = None
    """Orders of arrival."""


class _GivenUp(Exception):
    pass


class CommunityGame:
    """A coalition's value is its gain. Arrays are by kind, and the rules share the coalitions that they value.

    `worth` gives a coalition's welfare in place of the fast model. It gives no prices, so coalitions are then listed.
    `time_limit_seconds` is a budget of `Work` for each search. No clock is read here.
    """

    def __init__(
        self,
        kinds: Kinds,
        horizon: Horizon,
        options: Options,
        time_limit_seconds: float,
        worth: Callable[[Counts], float] | None = None,
    ) -> None:
        self._kinds = kinds
        self._horizon = horizon
        self._options = options
        self._time_limit_seconds = time_limit_seconds
        self._worth = worth
        self._work = Work()
        self._game = Game(kinds.counts, lambda coalition: self._gain_in(self._pool, coalition, self._work))
        self._generation = Generation(self._game, lambda coalition: self._pool.appraise(coalition), self._work)
        self._proven: Floats | None = None

    @cached_property
    def standalone(self) -> Floats:
        welfare = np.empty(len(self._game.counts))
        for kind, single in enumerate(self._game.singles()):
            self._options.progress("members alone", kind, len(welfare))
            seconds = self._options.solver_seconds
            welfare[kind] = self._worth(single) if self._worth else welfare_alone(self._members[kind], seconds)
        return welfare

    @property
    def gain(self) -> float:
        return self._game(self._game.counts)

    @property
    def work_seconds(self) -> float:
        return self._work.seconds

    @property
    def coalitions_valued(self) -> int:
        return self._game.valued - 1

    def vcg(self) -> Floats:
        shares = np.full(len(self._game.counts), self.gain)
        for kind, single in enumerate(self._game.singles()):
            self._options.progress("the community without each member", kind, len(shares))
            shares[kind] -= self._game(self._game.counts - single)
        return shares

    def shapley(self, *, within_budget: bool = False) -> Shares:
        """Exact, or sampled. `within_budget` ends the sampling when the budget of work is spent."""
        game = self._game
        if game.size <= ALWAYS_EXACT:
            self._list()
            return Shares(exact_shapley(game), "listed", exact=True)
        pairs = max(FEWEST_PAIRS, SHAPLEY_SOLVES // (2 * int(game.counts.sum())))
        # A game of its own, so that what another rule has already valued cannot stretch the budget.
        work = Work()
        pool = Pool(self._members, game.counts, self.standalone, self._options.solver_seconds, work)
        fresh = Game(game.counts, lambda coalition: self._gain_in(pool, coalition, work))
        sampled_pairs = 0

        def goes_on(pairs_done: int) -> bool:
            nonlocal sampled_pairs
            sampled_pairs = pairs_done
            return not within_budget or pairs_done < FEWEST_PAIRS or work.seconds < self._time_limit_seconds

        shares, errors = sampled_shapley(
            fresh, pairs, SEED, lambda done, total: self._options.progress("sampling coalitions", done, total), goes_on
        )
        return Shares(shares, "sampled", exact=False, standard_errors=errors, samples=2 * sampled_pairs)

    def nucleolus(self) -> Shares | None:
        """None when the budget of work ended the search."""
        game = self._game
        try:
            if self._worth or game.size <= ALWAYS_LISTED or game.valued == game.size:
                self._list(self._budget())
                return Shares(listed_nucleolus(game), "listed", exact=True)
            if self._proven is None:
                self._proven = self._generation.nucleolus(self._ticker("generating coalitions", self._budget()))
            return Shares(self._proven.copy(), "generated", exact=True)
        except _GivenUp:
            return None

    def largest_excess(self, shares: Floats, work_seconds: float = math.inf) -> Excess | None:
        """Over the proper, non-empty coalitions. None where there are none, or the answer is out of reach."""
        game = self._game
        if game.size <= (PLAIN_EXCESS_LISTED if self._worth else ALWAYS_LISTED):
            self._list()
        # The proof of a nucleolus shows that no coalition left unvalued has a larger excess, but it passes over
        # scaled-down copies of the whole, whose excess no shares can change.
        proven = self._proven is not None and np.array_equal(shares, self._proven)
        if game.valued == game.size or (proven and np.gcd.reduce(game.counts) == 1):
            return game.largest_known_excess(shares)
        if self._worth or game.size > EXCESS_SEARCHED:
            return None
        # The search begins with each kind's absence, and most often needs as much again.
        if 2 * len(game.counts) * least_appraisal_seconds(self._members) > work_seconds:
            return None
        most_solves = EXCESS_SOLVES if game.size > ALWAYS_EXACT else math.inf
        tick = self._ticker("seeking the largest excess", min(work_seconds, self._budget()), most_solves)
        try:
            return self._generation.largest_excess(shares, tick)
        except _GivenUp:
            return None

    @cached_property
    def _members(self) -> list[Program]:
        return member_programs(self._kinds.models, self._horizon.slots)

    @cached_property
    def _pool(self) -> Pool:
        return Pool(self._members, self._game.counts, self.standalone, self._options.solver_seconds, self._work)

    def _gain_in(self, pool: Pool, coalition: Counts, work: Work) -> float:
        if coalition.sum() == 1:
            return 0.0
        if self._worth:
            work.seconds += PLAIN_SECONDS_PER_MEMBER * int(coalition.sum())
            return self._worth(coalition) - float(coalition @ self.standalone)
        return pool.gain(coalition)

    def _budget(self) -> float:
        return self._time_limit_seconds if self._game.size > ALWAYS_EXACT else math.inf

    def _list(self, work_seconds: float = math.inf) -> None:
        ends_at = self._work.seconds + work_seconds

        def progress(done: int, total: int) -> None:
            self._options.progress("listing coalitions", done, total)
            if self._work.seconds >= ends_at:
                raise _GivenUp

        self._game.value_all(progress)

    def _ticker(self, step: str, work_seconds: float, most_solves: float = math.inf) -> Callable[[], None]:
        game = self._game
        ends_at = self._work.seconds + work_seconds
        before = game.valued

        def tick() -> None:
            self._options.progress(step, game.valued - before, 0)
            if self._work.seconds >= ends_at or game.valued - before >= most_solves:
                raise _GivenUp

        return tick
