"""All that is worked out about a case before a rule is chosen. It is kept in the case's memo, for the next rule."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from solvers.community.coalitions.game import CommunityGame
from solvers.community.members import kinds
from solvers.community.models import CommunityCase
from solvers.community.plain import coalition_welfare
from solvers.community.pooling import Pooled, pool
from solvers.community.program import Indices
from solvers.community.vetting import go_alone
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem
from solvers.mechanism import Options


class Study:
    """Arrays and lists are by kind."""

    def __init__(self, case: CommunityCase, options: Options) -> None:
        self._case = case
        self.options = options
        self.kinds = kinds(case, options.progress)
        self.alone = self._each_alone()
        options.progress("pooling", 0, 0)
        self.pooled = pool(case, self.kinds.models, self.kinds.counts, options.solver_seconds)
        if options.method == "plain":
            # The checks then hold the schedules against an optimum that was found another way.
            self.standalone = np.array([self._worth(one) for one in np.eye(len(self.alone), dtype=np.int64)])
            self.welfare = self._worth(self.kinds.counts)
        else:
            self.standalone = np.array([alone.welfare[0] for alone in self.alone])
            self.welfare = float(self.kinds.counts @ self.pooled.welfare)
        self.gain = max(0.0, self.welfare - float(self.kinds.counts @ self.standalone))

    @cached_property
    def game(self) -> CommunityGame:
        # The game outlives one clearing, so it reports to whichever is asking.
        options = replace(self.options, progress=lambda step, done, total: self.options.progress(step, done, total))
        worth = self._worth if options.method == "plain" else None
        return CommunityGame(self.kinds, self._case.horizon, options, self._case.config.time_limit_seconds, worth=worth)

    def _worth(self, counts: Indices) -> float:
        return coalition_welfare(self._case, self.kinds.names(counts), self.options.solver_seconds)

    def _each_alone(self) -> list[Pooled]:
        alone: dict[int, Pooled | InvalidInput] = {}
        problems: list[Problem] = []
        for n, (name, bid) in enumerate(self._case.bids.items()):
            if (kind := self.kinds.kind_of[name]) not in alone:
                self.options.progress("members alone", kind, len(self.kinds.models))
                try:
                    alone[kind] = go_alone(self._case, bid, self.kinds.models[kind], self.options.solver_seconds)
                except InvalidInput as error:
                    alone[kind] = error
                    found = error.under(f"bids[{n}]").problems
                    problems += (Problem(p.field, f"{p.cause} (in the bid of {name})") for p in found)
            if len(problems) >= MOST_PROBLEMS:
                break
        if problems:
            raise InvalidInput(*problems)
        return [found for found in alone.values() if isinstance(found, Pooled)]


def study_of(case: CommunityCase, options: Options) -> Study:
    if (key := f"{options.method} study") not in case.memo:
        case.memo[key] = Study(case, options)
    study: Study = case.memo[key]
    study.options = options
    return study
