"""The nucleolus: the shares that make the largest excess least, then the next largest, and so on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import linprog

from solvers.errors import CannotClear
from solvers.games.game import Counts, Game
from solvers.horizon import Floats

IN_SPAN = 1e-8
POSITIVE_DUAL = 1e-7
FEASIBLE = 1e-9
"""As a part of the largest value in the game."""


@dataclass(frozen=True)
class Stage:
    level: float
    """The least that the largest unsettled excess can be."""
    freedom: Floats
    """Columns that span the ways in which the shares could still move when the stage began."""


@dataclass(frozen=True)
class Nucleolus:
    shares: Floats
    stages: list[Stage]

    def allowed_excess(self, coalitions: Counts) -> Floats:
        """These shares are the nucleolus of any game in which no further coalition has a greater excess than this."""
        allowed = np.full(len(coalitions), np.inf)
        # The last stage that moves a coalition counts. It has the least freedom, and leaves few for the dearer ones.
        left = np.arange(len(coalitions))
        for stage in reversed(self.stages):
            moves = _moves(coalitions[left], stage.freedom)
            allowed[left[moves]] = stage.level
            left = left[~moves]
            if not len(left):
                break
        return allowed


def listed_nucleolus(game: Game) -> Floats:
    """For one player of each kind, from the value of every coalition."""
    game.value_all()
    return known_nucleolus(game).shares


def known_nucleolus(game: Game, tick: Callable[[], None] = lambda: None) -> Nucleolus:
    """The nucleolus if only the coalitions valued so far could form. Nobody gets less than it has alone."""
    alone = np.array([game(single) for single in game.singles()])
    total = game(game.counts)
    if len(alone) < 2:
        return Nucleolus(total / game.counts, [])
    coalitions, values = game.known()
    scale = max(float(np.abs(values).max()), abs(total)) or 1.0
    spare = (total - alone @ game.counts) / game.counts.sum()
    if spare < -1e-6 * max(scale, 1.0):
        raise ValueError("the players have more alone than together, so there is no nucleolus")
    shares = (alone + spare) / scale
    floor = (alone + min(spare, 0.0)) / scale
    values = values / scale

    settled = game.counts[None, :]
    freedom = null_space(settled)
    working = coalitions.sum(axis=1) == 1
    stages = []
    while freedom.size:
        # A coalition in the span of the settled ones has a constant excess, which must not hold the level up.
        unsettled = _moves(coalitions, freedom)
        coalitions = coalitions[unsettled]
        values = values[unsettled]
        working = working[unsettled]
        while True:
            tick()
            shares, level, duals = _least_level(coalitions[working], values[working], settled, shares, floor)
            over = np.where(working, 0.0, values - coalitions @ shares - level)
            worst = np.argsort(-over)[: 8 * len(shares)]
            if over[worst[0]] <= FEASIBLE:
                break
            working[worst[over[worst] > FEASIBLE]] = True
        stages.append(Stage(level * scale, freedom))
        # A coalition may bind at this optimum and not at another. Only a positive dual proves that it binds at all.
        for coalition in coalitions[working][duals > POSITIVE_DUAL]:
            if _moves(coalition[None, :], freedom)[0]:
                settled = np.vstack([settled, coalition])
                freedom = null_space(settled)
    return Nucleolus(shares * scale, stages)


def _moves(coalitions: Counts, freedom: Floats) -> NDArray[np.bool_]:
    return np.asarray((np.abs(coalitions @ freedom) > IN_SPAN).any(axis=1))


def _least_level(
    coalitions: Counts, values: Floats, settled: Counts, shares: Floats, floor: Floats
) -> tuple[Floats, float, Floats]:
    """New shares that give each settled coalition what `shares` does, their largest excess, and the duals."""
    answer = linprog(
        np.append(np.zeros(len(shares)), 1.0),
        A_ub=-np.column_stack([coalitions, np.ones(len(values))]),
        b_ub=-values,
        A_eq=np.column_stack([settled, np.zeros(len(settled))]),
        b_eq=settled @ shares,
        bounds=[*((least, None) for least in np.minimum(floor, shares)), (None, None)],
        method="highs-ds",
        options={"presolve": False, "primal_feasibility_tolerance": FEASIBLE, "dual_feasibility_tolerance": FEASIBLE},
    )
    if not answer.success:
        raise CannotClear(f"a step of the nucleolus has no proven optimum: {answer.message}")
    return answer.x[:-1], float(answer.x[-1]), -answer.ineqlin.marginals
