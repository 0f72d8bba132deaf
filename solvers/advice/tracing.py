"""Follows the optimum of a quadratic program as the price of one variable changes.

The variable's value q and its marginal worth p lie on a falling polyline, with level and upright parts. Give q the cost
t * q + q^2 / 2, and each t picks exactly one point of it, where p = t + q. One solve names the limits that bind there.
While the same ones bind, all moves linearly in t: a ratio test gives both ends of that part.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import linalg, sparse

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.numerics.backends import clarabel_settings
from solvers.numerics.solve import Infeasible

MOST_SOLVES = 5_000
RESOLUTION = 1e-7
"""As a share of the range of q, or of the usual price."""
NOISE = 1e-9
ATTEMPTS: tuple[dict[str, Any], ...] = (
    {},
    {"equilibrate_enable": False, "max_step_fraction": 0.9},
    {"max_step_fraction": 0.7, "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9},
)


@dataclass(frozen=True)
class Parametric:
    """Minimise linear @ x + curvature @ x^2 / 2, with rows @ x <= limits. The first `equalities` are met exactly.

    The last variable is q. The program is scaled so that q's range and the usual price are near 1.
    """

    linear: Floats
    curvature: Floats
    rows: Floats
    limits: Floats
    equalities: int


class Point(NamedTuple):
    t: float
    q: float

    @property
    def p(self) -> float:
        return self.t + self.q


def trace(program: Parametric, reach: float) -> tuple[Floats, Floats]:
    """The polyline's corners for -reach <= t <= reach, as q rising and p falling."""
    probe = _Probe(program, reach)
    parts = [probe(0.0)]
    parts += [probe(end) for end in (-reach, reach) if end not in (parts[0][0].t, parts[0][1].t)]
    while gaps := _gaps(parts):
        parts += [probe(_between(left.t, right.t)) for left, right in gaps]
    return _corners(sorted(point for part in parts for point in part))


def _gaps(parts: list[tuple[Point, Point]]) -> list[tuple[Point, Point]]:
    gaps = []
    known = min(parts)[0]
    for start, end in sorted(parts):
        # The polyline never rises, so between two points that are level or upright it is straight.
        if min(known.q - start.q, start.p - known.p) > RESOLUTION:
            gaps.append((known, start))
        known = max(known, end)
    return gaps


def _between(low: float, high: float) -> float:
    """Nearer to the end that is nearer to usual prices, which is where the corners are."""
    return float(np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2))


def _corners(points: list[Point]) -> tuple[Floats, Floats]:
    kept = [points[0]]
    for point in points[1:]:
        while len(kept) > 1 and _in_line(kept[-2], kept[-1], point):
            kept.pop()
        kept.append(point)
    q, p = np.array([(point.q, point.p) for point in reversed(kept)]).T
    return np.maximum.accumulate(q), np.minimum.accumulate(p)


def _in_line(a: Point, b: Point, c: Point) -> bool:
    return c.t - a.t < NOISE or abs(a.q + (c.q - a.q) * (b.t - a.t) / (c.t - a.t) - b.q) < RESOLUTION / 10


class _Probe:
    """Gives the ends of the straight part that holds t; where they cannot be proved, the point at t twice."""

    def __init__(self, program: Parametric, reach: float) -> None:
        self.program = program
        self.reach = reach
        self.solves = 0
        self.along = np.eye(len(program.linear))[-1]
        self.curvature = program.curvature + self.along
        self.matrices = sparse.csc_matrix(np.diag(self.curvature)), sparse.csc_matrix(program.rows)
        self.cones = [
            clarabel.ZeroConeT(program.equalities),
            clarabel.NonnegativeConeT(len(program.limits) - program.equalities),
        ]

    def __call__(self, t: float) -> tuple[Point, Point]:
        self.solves += 1
        if self.solves > MOST_SOLVES:
            raise CannotClear(f"its prices could not be traced in {MOST_SOLVES} solves")
        linear = self.program.linear + t * self.along
        for changes in ATTEMPTS:
            found = self._solve(linear, changes)
            if "PrimalInfeasible" in str(found.status):
                raise Infeasible("no dispatch meets every limit")
            # A part is proved by the optimality conditions, so even a rough answer may lead to it.
            if np.isfinite([*found.x, *found.z]).all() and (part := self._part(t, linear, found)):
                return part
            if str(found.status) == "Solved":
                return (Point(t, found.x[-1]),) * 2
        raise CannotClear(f"the solver stopped without an optimum ({found.status})")

    def _part(self, t: float, linear: Floats, found: Any) -> tuple[Point, Point] | None:
        program = self.program
        x = np.array(found.x)
        dual = np.array(found.z)
        slack = np.array(found.s)
        free = np.arange(len(dual)) < program.equalities
        binds = free | (dual > slack)
        rows = program.rows[binds]
        size = len(x)
        system = np.zeros((size + len(rows),) * 2)
        system[:size, :size] = np.diag(self.curvature)
        system[:size, size:] = rows.T
        system[size:, :size] = rows
        start = np.r_[x, dual[binds]]
        # One column takes the solver's last error out of the point; the other is the direction.
        wanted = np.c_[np.r_[-linear, program.limits[binds]] - system @ start, np.r_[-self.along, np.zeros(len(rows))]]
        moves = linalg.lstsq(system, wanted, cond=1e-12, lapack_driver="gelsy", check_finite=False)[0]
        exact = start + moves[:, 0]
        rate = moves[:, 1]
        room = np.r_[(program.limits - program.rows @ exact[:size])[~binds], exact[size:][~free[binds]]]
        change = np.r_[-(program.rows @ rate[:size])[~binds], rate[size:][~free[binds]]]
        if np.abs(system @ moves - wanted).max() > NOISE or room.min(initial=0) < -NOISE:
            return None
        room = np.maximum(room, 0)
        falls = change < -1e-13
        rises = change > 1e-13
        low = max(-self.reach, t - (room[rises] / change[rises]).min(initial=np.inf))
        high = min(self.reach, t + (room[falls] / -change[falls]).min(initial=np.inf))
        q = exact[size - 1]
        slope = rate[size - 1]
        return Point(low, q + slope * (low - t)), Point(high, q + slope * (high - t))

    def _solve(self, linear: Floats, changes: dict[str, Any]) -> Any:
        settings = clarabel_settings(1e-11, **changes)
        squares, rows = self.matrices
        return clarabel.DefaultSolver(squares, linear, rows, self.program.limits, self.cones, settings).solve()
