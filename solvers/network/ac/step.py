"""One step of the search: the market as a quadratic program around a power flow, solved by DAQP."""

from dataclasses import dataclass

import daqp
import numpy as np

from solvers.horizon import Floats
from solvers.network.ac.circuit import Indices
from solvers.network.ac.flow import Flow
from solvers.network.ac.slot import Slot
from solvers.network.active_set import Mask, Optimum
from solvers.network.program import Program

KEPT = 2e-10
"""In MW or its like: a limit is kept, or reached."""
TOLERANCES = {"primal_tol": 1e-11, "dual_tol": 1e-14, "zero_tol": 1e-14, "eps_prox": 0}
EQUALITY = 5
"""DAQP's mark for a row that is one."""
PULL_FACTORS = (1, 1e2, 1e4, 1e6, 1e8)
"""Where rows are nearly parallel, a light pull leaves the program too ill-conditioned, so heavier ones are tried."""


@dataclass(frozen=True)
class Point:
    x: Floats
    flow: Flow
    rows: Indices
    """The circuit's rows that are watched, from row 0 on."""
    duals: Floats
    """Of all the circuit's rows."""
    program: Program

    @property
    def optimum(self) -> Optimum:
        return Optimum(self.x, self.duals[:1], self.duals[self.rows[1:]])

    def price_size(self, slot: Slot) -> float:
        return float(max(abs(self.duals[0]), abs(slot.linear[len(slot.ac.market.orders)]), 10.0))


def step(slot: Slot, point: Point, centre: Floats, pull: float, held: Mask) -> tuple[Floats, Floats] | None:
    """The program's optimum, with the circuit's duals. None if it has no feasible point.

    `pull` draws it to `centre`. `held` marks the columns that the last step left at a bound.
    """
    program = point.program
    free = np.flatnonzero(slot.upper > 0)
    x = point.x
    price = point.price_size(slot)
    is_order = free < len(slot.ac.market.orders)
    whole_mw = slot.upper[free][is_order].sum() + np.abs(point.flow.currents).sum() + 1e-3
    unit = np.sqrt(np.minimum(slot.upper[free], whole_mw))
    rows = np.vstack([program.equalities, program.inequalities])
    room = np.r_[program.equal_to, program.at_most] - rows @ x
    # Rounding must not break a limit that no column can move.
    room[1:] = np.where(room[1:] > -KEPT / 100, np.maximum(room[1:], KEPT / 1e4), room[1:])
    matrix = rows[:, free] * unit
    lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-9)
    matrix /= lengths[:, None]
    upper = np.r_[(slot.upper - x)[free] / unit, room / lengths]
    lower = np.r_[-x[free] / unit, room[0] / lengths[0], np.full(len(room) - 1, -1e30)]

    is_priced = point.duals[point.rows] != 0
    bends = np.diag(program.curvature[free])
    if is_priced.any():
        bends += point.flow.curvature(point.rows[is_priced], point.duals[point.rows[is_priced]], slot.draws[:, free])
    bends *= np.outer(unit, unit) / price
    slope = (program.linear + program.curvature * x)[free] * unit / price
    for weight in (pull * factor for factor in PULL_FACTORS):
        convex = _convex(bends, weight, held[free], matrix[is_priced])
        if solved := _solve(convex, slope - weight * (centre - x)[free] / unit, matrix, upper, lower):
            break
    else:
        return None
    moves, at_bounds, multipliers = solved
    stepped = np.zeros(len(x))
    inside = np.clip(x[free] + unit * moves, 0, slot.upper[free])
    stepped[free] = np.select([at_bounds < 0, at_bounds > 0], [0.0, slot.upper[free]], inside)
    duals = np.zeros(len(point.duals))
    duals[point.rows] = price * multipliers / lengths
    return stepped, duals


def _solve(bends: Floats, slope: Floats, matrix: Floats, upper: Floats, lower: Floats) -> list[Floats] | None:
    """The moves, the bounds' multipliers and the rows'. `upper` and `lower` hold the bounds, and then the rows."""
    kinds = np.zeros(len(upper), dtype=np.int32)
    kinds[len(slope)] = EQUALITY
    most_steps = 100 * len(upper) + 1_000
    moves, _, status, info = daqp.solve(bends, slope, matrix, upper, lower, kinds, iter_limit=most_steps, **TOLERANCES)
    reached = np.r_[moves, matrix @ moves]
    if status < 0 or np.maximum(reached - upper, lower - reached).max() > KEPT:
        return None
    return [moves, *np.split(np.asarray(info["lam"]), [len(slope)])]


def _convex(bends: Floats, pull: float, held: Mask, binding: Floats) -> Floats:
    """Where losses earn money, the cost bends down. Across the limits that bind, that can be made up for at no harm."""
    pulled = pull * np.eye(len(bends))
    if _is_convex(bends + pulled / 2):
        return bends + pulled
    bends = bends + 3 * np.abs(bends).sum(axis=1).max() * (np.diag(held) + binding.T @ binding)
    if not _is_convex(bends + pulled / 2):
        values, vectors = np.linalg.eigh(bends)
        bends = (vectors * np.maximum(values, 0)) @ vectors.T
    return np.asarray(bends + pulled)


def _is_convex(bends: Floats) -> bool:
    try:
        np.linalg.cholesky(bends)
    except np.linalg.LinAlgError:
        return False
    return True
