"""A quick guess at the point of a program that lies nearest a target, for the exact method to finish from."""

import numpy as np
from scipy.linalg import null_space, solve_triangular
from scipy.optimize import nnls

from solvers.horizon import Floats
from solvers.network.active_set import RANK, row_sizes
from solvers.network.program import Program

# In MW or its like. A guess that misses a limit by more is dropped, and one this near a bound is put onto it.
ROUNDING = 1e-10


def guess_nearest(program: Program, start: Floats, matrix: Floats, target: Floats) -> Floats:
    """A feasible x with about the least |matrix @ x - target|; failing that, the feasible `start`.

    `matrix` has full column rank, and all bounds are finite. Lawson and Hanson's way turns the problem into that of the
    shortest vector within limits, which is the dual of a least-squares fit with no negative weight.
    """
    ways = null_space(program.equalities / row_sizes(program.equalities)[:, None], rcond=RANK)
    each = np.eye(len(start))
    sizes = row_sizes(program.inequalities)
    rows = np.vstack([program.inequalities / sizes[:, None], each, -each])
    at_most = np.concatenate([program.at_most / sizes, program.upper, -program.lower])
    turn, square = np.linalg.qr(matrix @ ways)
    to_x = solve_triangular(square, ways.T, trans="T").T
    unlimited = start + to_x @ (turn.T @ (target - matrix @ start))

    # x = unlimited + to_x @ w, and the shortest w that keeps the limits is wanted.
    pulls = rows @ to_x
    lengths = np.linalg.norm(pulls, axis=1)
    moving = abs(rows @ ways).max(axis=1, initial=0) > RANK
    over = (rows @ unlimited - at_most)[moving] / lengths[moving]
    scale = over.max(initial=0)
    x = unlimited
    if scale > 0:
        fit = np.vstack([-pulls[moving].T / lengths[moving], over / scale])
        last = np.eye(len(fit))[-1]
        try:
            left = fit @ nnls(fit, last)[0] - last
        except RuntimeError:
            return start
        x = unlimited - scale * to_x @ left[:-1] / min(left[-1], -np.finfo(float).eps)
    if not (rows @ x <= at_most + ROUNDING).all():
        return start
    return np.select([x <= program.lower + ROUNDING, x >= program.upper - ROUNDING], [program.lower, program.upper], x)
