"""Walks from a feasible point of a program to its exact optimum.

An interior-point solver leaves a sliver of energy with an offer that has lost by a tick, and blurs which limits bind.
Money follows from both, so every solution is finished here, by a primal active-set method for a diagonal cost.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.network.program import Program

Mask = NDArray[np.bool_]
RANK = 1e-10
SLOPE_FLOOR = 1e-10
SLOPE_SHARE = 1e-12


@dataclass(frozen=True)
class Optimum:
    x: Floats
    balance_duals: Floats
    limit_duals: Floats

    def reduced_costs(self, program: Program) -> Floats:
        pull = self.balance_duals @ program.equalities + self.limit_duals @ program.inequalities
        return program.linear + program.curvature * self.x + pull


def row_sizes(matrix: Floats) -> Floats:
    largest = np.abs(matrix).max(axis=1, initial=0)
    return np.where(largest > 1e-12, largest, 1.0)


def minimise(program: Program, start: Floats) -> Optimum:
    """Every step keeps the equalities as `start` has them, so it must be feasible."""
    matrix = np.vstack([program.equalities, program.inequalities])
    count = len(program.equal_to)
    sizes = row_sizes(matrix)
    rows = matrix / sizes[:, None]
    bound = np.concatenate([program.equal_to, program.at_most]) / sizes
    lower = program.lower
    upper = program.upper
    width = len(start)
    x = np.clip(start, lower, upper)
    held = np.concatenate([(x == lower) | (x == upper), np.arange(len(rows)) < count])
    pinned = held[:width]
    active = held[width:]
    moved = True
    for _ in range(200 + 50 * len(held)):
        slope = program.linear + program.curvature * x
        duals = np.zeros(len(rows))
        step = np.zeros(width)
        step[~pinned], duals[active], endless = _step(
            rows[active][:, ~pinned], slope[~pinned], program.curvature[~pinned]
        )
        rate = np.concatenate([np.abs(step), rows @ step])
        room = np.maximum(np.concatenate([np.where(step > 0, upper - x, x - lower), bound - rows @ x]), 0)
        nearing = ~held & (rate > max(1e-11 * np.abs(step).max(initial=0), 1e-15))
        reach = np.divide(room, rate, out=np.full(len(held), np.inf), where=nearing)
        first = int(np.argmin(reach))
        if not np.isfinite(length := reach[first] if endless else min(reach[first], 1.0)):
            break
        x = np.clip(x + length * step, lower, upper)
        moved |= bool(length * np.abs(step).max() > 1e-12)
        if length == reach[first]:
            held[first] = True
            if first < width:
                x[first] = upper[first] if step[first] > 0 else lower[first]
            continue
        reduced = program.linear + program.curvature * x + duals @ rows
        noise = SLOPE_FLOOR + SLOPE_SHARE * np.abs(duals).sum()
        wrong = held & (np.concatenate([np.where(x == lower, -reduced, reduced), -duals]) > 10 * noise)
        wrong[:width] &= lower < upper
        wrong[width : width + count] = False
        if not wrong.any():
            duals /= sizes
            return Optimum(x, duals[:count], np.maximum(duals[count:], 0))
        # Letting all go at once is quick. Where that has led nowhere, Bland's rule keeps the walk from circling.
        held[wrong if moved else np.argmax(wrong)] = False
        moved = False
    raise CannotClear("the solver stopped without a proven optimum; look for numbers of very unlike size")


def _step(rows: Floats, slope: Floats, curvature: Floats) -> tuple[Floats, Floats, bool]:
    """The move to the least cost along `rows`, and their duals there. If True, the cost falls without end that way."""
    mixing, strength, basis = _svd(rows)
    curved = curvature > 0
    across, weight, along = _svd(basis[:, ~curved])
    step = np.zeros(len(slope))
    flat_slope = slope[~curved]
    downhill = along.T @ (along @ flat_slope) - flat_slope
    if np.abs(downhill).max(initial=0) > SLOPE_FLOOR + SLOPE_SHARE * np.abs(flat_slope).max(initial=0):
        step[~curved] = downhill - along.T @ (along @ downhill)
        return step / np.abs(step).max(), np.zeros(len(rows)), True

    # The flat columns fix the duals in the directions that they span, and the curved ones fix the rest.
    duals = -across @ (along @ flat_slope / weight)
    if curved.any():
        rest = np.linalg.svd(across)[0][:, len(weight) :] if len(weight) else np.eye(len(basis))
        root = np.sqrt(curvature[curved])
        pulls = (basis[:, curved] / root).T
        duals += rest @ np.linalg.lstsq(pulls @ rest, -slope[curved] / root - pulls @ duals, rcond=None)[0]
        step[curved] = -(slope[curved] + duals @ basis[:, curved]) / curvature[curved]
        step[~curved] = -along.T @ (across.T @ (basis[:, curved] @ step[curved]) / weight)
        step -= basis.T @ (basis @ step)
    return step * (len(basis) < len(step)), mixing @ (duals / strength), False


def _svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    kept = values > RANK
    return left[:, kept], values[kept], right[kept]


def nearest(program: Program, start: Floats, matrix: Floats, target: Floats) -> Floats:
    """The feasible x with the least |matrix @ x - target|. The program's own cost plays no part."""
    size = np.abs(matrix).max(initial=0) or 1.0
    turn, square = np.linalg.qr(matrix / size)
    width = len(start)
    extra = len(square)
    unbounded = np.full(extra, np.inf)
    wide = replace(
        program,
        linear=np.concatenate([np.zeros(width), -target @ turn / size]),
        curvature=np.concatenate([np.zeros(width), np.ones(extra)]),
        lower=np.concatenate([program.lower, -unbounded]),
        upper=np.concatenate([program.upper, unbounded]),
        equalities=np.block([[program.equalities, np.zeros((len(program.equal_to), extra))], [square, -np.eye(extra)]]),
        equal_to=np.concatenate([program.equal_to, np.zeros(extra)]),
        inequalities=np.hstack([program.inequalities, np.zeros((len(program.at_most), extra))]),
    )
    return minimise(wide, np.concatenate([start, square @ start])).x[:width]
