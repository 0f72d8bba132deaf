"""The equilibrium as the maximum of the game's exact potential: one quadratic program, through cvxpy."""

import cvxpy as cp
import numpy as np

from solvers.demand_response.equilibrium import break_even_kwh, ladder_of
from solvers.demand_response.game import Game
from solvers.horizon import Floats
from solvers.numerics.solve import solve


def maximise_potential(game: Game, seconds: float) -> list[Floats]:
    if not any(hub.max_kwh.size for hub in game.hubs):
        return [hub.max_kwh for hub in game.hubs]
    owner = np.repeat(np.arange(len(game.hubs)), [len(hub.max_kwh) for hub in game.hubs])
    owns = (np.arange(len(game.hubs))[:, None] == owner).astype(np.float64)
    even_kwh = np.vstack([break_even_kwh(game, hub) for hub in game.hubs])
    # Nobody sells below cost, which keeps a limit that stands for "no limit" away from the solver.
    max_kwh = np.clip(even_kwh, 0, np.vstack([hub.max_kwh for hub in game.hubs]))
    kwh = cp.Variable(max_kwh.shape, nonneg=True)
    # Each slot's potential is divided by its slope, which moves no optimum and leaves numbers of like size.
    crowding = cp.sum_squares(np.ones(len(owner)) @ kwh) + cp.sum_squares(owns @ kwh)
    potential = cp.sum(cp.multiply(even_kwh, kwh)) - crowding / 2
    solve(cp.Problem(cp.Maximize(potential), [kwh <= max_kwh]), seconds)
    hub_kwh = owns @ np.clip(np.asarray(kwh.value), 0, max_kwh)
    return [ladder_of(hub).split(own_kwh) for hub, own_kwh in zip(game.hubs, hub_kwh, strict=True)]
