"""Clears one slot by sequential quadratic programming.

Every point is a real power flow, so reverse flow and negative prices cannot make up losses, as they can in the cone
relaxation. Each step solves the market on the flow's exact slopes and curvature, until the KKT conditions hold.
"""

from dataclasses import replace

import numpy as np

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.network.ac.circuit import Indices
from solvers.network.ac.flow import Flow
from solvers.network.ac.slot import Slot
from solvers.network.ac.step import KEPT, Point, step
from solvers.network.active_set import row_sizes
from solvers.network.diagnosis import least_breach, reasons_of

MAX_STEPS = 150
MAX_RESCUES = 6
MAX_HALVINGS = 30
SETTLED = 1e-8
"""As a share of the prices: no column would gain more than this by moving."""
FIRST_PULL = 1e-3
LEAST_PULL = 1e-8
"""As a share of the prices. The pull to the last point makes each step unique, and vanishes as the steps do."""
IMPORT_ROW = np.zeros(1, dtype=np.intp)


class NoDispatch(Exception):
    def __init__(self, reasons: list[str]) -> None:
        self.reasons = reasons


def search(slot: Slot, start: Floats) -> Point:
    """Raises NoDispatch where the limits cannot be kept, and CannotClear where the steps do not settle."""
    flow = slot.flow(start)
    if flow is None:
        raise NoDispatch(["the voltages collapse under the fixed loads"])
    orders = len(slot.ac.market.orders)
    duals = np.zeros(len(slot.ac.circuit.bound))
    duals[0] = slot.linear[orders]
    point = _point(slot, start, flow, IMPORT_ROW, duals)
    # Drawn towards being filled, tied orders share pro rata.
    centre = np.where(np.arange(len(start)) < orders, slot.upper, start)
    pull = FIRST_PULL
    held = np.zeros(len(start), dtype=np.bool_)
    rescues = 0
    for _ in range(MAX_STEPS):
        stepped = step(slot, point, centre, pull, held)
        if stepped is None:
            point = _rescued(slot, point, is_last=(rescues := rescues + 1) > MAX_RESCUES)
            centre = point.x
            continue
        x, duals = stepped
        held = (x == 0) | (x == slot.upper)
        before = point
        point = _moved(slot, point, x, duals)
        if _is_settled(slot, point):
            return point
        centre = point.x
        pull = max(pull / 30, LEAST_PULL) if _is_progress(before, point) else min(30 * pull, 1e3)
    raise CannotClear("the AC power flow did not settle on a dispatch; look for a feeder near collapse, or drop losses")


def _point(slot: Slot, x: Floats, flow: Flow, watched: Indices, duals: Floats) -> Point:
    """A row is watched from the time that it comes near its limit."""
    circuit = slot.ac.circuit
    rows = np.union1d(watched, np.flatnonzero(flow.rows >= circuit.bound - circuit.near - KEPT))
    return Point(x, flow, rows, duals, slot.linearised(x, flow, rows))


def _moved(slot: Slot, point: Point, x: Floats, duals: Floats) -> Point:
    """Goes only as far towards `x` as there is a power flow."""
    for _ in range(MAX_HALVINGS):
        if flow := slot.flow(x):
            return _point(slot, x, flow, point.rows, duals)
        x = (x + point.x) / 2
    return replace(point, duals=duals)


def _rescued(slot: Slot, point: Point, is_last: bool) -> Point:
    """The slopes at one point may rule out what those at a better one allow, so the search goes on from there."""
    breach = least_breach(point.program, row_sizes(point.program.inequalities))
    if breach and not is_last:
        return _moved(slot, point, np.clip(breach.x, 0, slot.upper), point.duals)
    limits = [slot.ac.circuit.limits[row - 1] for row in point.rows[1:]]
    raise NoDispatch(reasons_of(slot.ac.market, limits, breach) if breach else [])


def _breach(point: Point) -> tuple[Floats, Floats]:
    program = point.program
    return program.equalities @ point.x - program.equal_to, program.inequalities @ point.x - program.at_most


def _merit(point: Point, weights: Floats) -> float:
    imbalance, beyond = _breach(point)
    missed = np.r_[np.abs(imbalance), np.maximum(beyond, 0)]
    return point.program.cost(point.x) + 2 * float(weights[point.rows] @ missed)


def _is_progress(before: Point, after: Point) -> bool:
    """A step between two equally good points is none, or the search could swing between them for ever."""
    weights = np.maximum(np.abs(before.duals), np.abs(after.duals))
    noise = KEPT * float(weights.sum())
    gain = _merit(before, weights) - _merit(after, weights)
    if abs(gain) > noise:
        return gain > 0
    return _missed(after) <= max(KEPT, _missed(before) / 2)


def _missed(point: Point) -> float:
    """The most by which a row is broken, or has room although it has a price."""
    imbalance, beyond = _breach(point)
    sizes = np.minimum(row_sizes(point.program.inequalities), 1)
    gaps = np.where(point.optimum.limit_duals > 0, beyond, np.maximum(beyond, 0)) / sizes
    return float(np.abs(np.r_[imbalance, gaps]).max())


def _is_settled(slot: Slot, point: Point) -> bool:
    reduced = point.optimum.reduced_costs(point.program)
    gains = np.r_[-reduced[point.x < slot.upper], reduced[point.x > 0]]
    return bool(_missed(point) <= KEPT and gains.max(initial=0) <= SETTLED * point.price_size(slot))
