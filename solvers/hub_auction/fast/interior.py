"""A Newton step by an interior-point solver, which needs no guess at the limits that bind."""

import clarabel
import numpy as np
from scipy import sparse

from solvers.horizon import Floats
from solvers.hub_auction.fast.program import Point, Program
from solvers.numerics.backends import clarabel_settings

TOLERANCE = 1e-12
# A limit of this many typical flows stands for "no limit", and would cost the solver its accuracy.
FAR = 1e5
USABLE = ("Solved", "AlmostSolved", "InsufficientProgress")


def interior_step(program: Program, prices: Floats, kw: Floats, slopes: Floats, seconds: float) -> Point | None:
    """The optimum against a demand of kw - slopes @ (new prices - prices), if the solver finds one.

    It need not be exact: the caller certifies what it accepts.
    """
    unit_kw = program.typical_kw
    unit_price = program.typical_price
    rows, size = program.matrix.shape
    # The demand is kw + root @ shift, and shifting costs the bidders shift^2 / 2 beyond the old prices.
    root = _root(slopes * (unit_price / unit_kw), program.slots)
    shifts = root.shape[1]
    linear = np.append(program.cost.linear, -(root.T @ prices)) / unit_price
    curvature = np.append(program.cost.curvature * (unit_kw / unit_price), np.ones(shifts))
    root.resize((rows, shifts))

    fixed = program.lower == program.upper
    floor = ~fixed & (program.lower > -FAR * unit_kw)
    ceiling = ~fixed & (program.upper < FAR * unit_kw)
    pick = sparse.eye_array(size, size + shifts, format="csr")
    matrix = sparse.vstack([sparse.hstack([program.matrix, -root]), pick[fixed], -pick[floor], pick[ceiling]], "csc")
    target = -program.residual(np.zeros(size), kw)
    limits = np.concatenate([target, program.lower[fixed], -program.lower[floor], program.upper[ceiling]]) / unit_kw
    cones = [clarabel.ZeroConeT(rows + int(fixed.sum())), clarabel.NonnegativeConeT(int(floor.sum() + ceiling.sum()))]

    settings = clarabel_settings(TOLERANCE, seconds, direct_solve_method="qdldl")
    quadratic = sparse.diags_array(curvature, format="csc")
    solution = clarabel.DefaultSolver(quadratic, linear, matrix, limits, cones, settings).solve()
    if str(solution.status) not in USABLE:
        return None
    x = np.clip(unit_kw * np.array(solution.x[:size]), program.lower, program.upper)
    return Point(x, -unit_price * np.array(solution.z[:rows]))


def _root(slopes: Floats, slots: int) -> sparse.csr_array:
    """A matrix with root @ root.T = slopes, carrier by carrier."""
    blocks = [np.empty((0, 0))]
    for start in range(0, len(slopes), slots):
        values, vectors = np.linalg.eigh(slopes[start : start + slots, start : start + slots])
        kept = values > 1e-13 * max(values[-1], 1.0)
        blocks.append(vectors[:, kept] * np.sqrt(values[kept]))
    return sparse.csr_array(sparse.block_diag(blocks))
