"""A Newton step from a nearby optimum, by linear equations that are factorised once for each set of binding limits."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from solvers.horizon import Floats
from solvers.hub_auction.fast.program import Point, Program

# Linear costs leave flows or prices undetermined. A slight pull towards the last point picks the nearest ones.
PULL = 1e-9
ROUNDING = 1e-12
MOST_PIVOTS = 40
MOST_NEW_FACTORS = 12
KEPT_VARIABLES = 200_000


class Factors:
    """The optimality equations of the free variables and the rows."""

    def __init__(self, program: Program, free: NDArray[np.bool_], slopes: Floats) -> None:
        self._free = np.flatnonzero(free)
        self._slopes = slopes
        self._stiffness = program.typical_price / program.typical_kw
        count = len(self._free)
        rows = len(program.target)
        self._prices = slice(count, count + program.priced)
        links = program.matrix[:, self._free].tocoo()
        demand = sparse.coo_array(slopes * self._stiffness)
        diagonal = np.append(program.cost.curvature[self._free] / self._stiffness + PULL, np.full(rows, -PULL))
        each = np.arange(count + rows)
        entries = np.concatenate([diagonal, -links.data, -links.data, -demand.data])
        i = np.concatenate([each, links.row + count, links.col, demand.row + count])
        j = np.concatenate([each, links.col, links.row + count, demand.col + count])
        # The default ordering ignores symmetry, and fills in badly where many bidders share a balance.
        self._lu = splu(sparse.csc_array((entries, (i, j)), shape=(count + rows,) * 2), permc_spec="MMD_AT_PLUS_A")

    @cached_property
    def _inverse(self) -> Floats:
        """Its block for the prices. Most sets are met once, and never need it."""
        units = np.eye(self._lu.shape[0], len(self._slopes), -len(self._free))
        return np.array(self._lu.solve(units)[self._prices])

    def direction(self, reduced: Floats, residual: Floats, slopes: Floats) -> Point:
        """Other slopes than the factorised ones cost one small dense solve, by Woodbury's identity."""
        side = np.append(-reduced[self._free] / self._stiffness, residual)
        if slopes is not self._slopes:
            change = (slopes - self._slopes) * self._stiffness
            prices = np.linalg.solve(np.eye(len(change)) - self._inverse @ change, self._lu.solve(side)[self._prices])
            side[self._prices] += change @ prices
        solution = self._lu.solve(side)
        x = np.zeros_like(reduced)
        x[self._free] = solution[: len(self._free)]
        return Point(x, solution[len(self._free) :] * self._stiffness)


class ActiveSet:
    """Keeps factors for programs that differ in bounds and targets alone."""

    def __init__(self) -> None:
        self._kept: dict[bytes, Factors] = {}
        self.factorisations = 0

    def _factors(self, program: Program, free: NDArray[np.bool_], slopes: Floats) -> Factors:
        key = free.tobytes()
        if (factors := self._kept.pop(key, None)) is None:
            factors = Factors(program, free, slopes)
            self.factorisations += 1
        if len(self._kept) * (sum(program.matrix.shape) + program.priced**2 // 10) > KEPT_VARIABLES:
            del self._kept[next(iter(self._kept))]
        self._kept[key] = factors
        return factors

    def step(self, program: Program, start: Point, kw: Floats, slopes: Floats) -> Point | None:
        """Walks towards the optimum against the linear demand, and turns wherever a limit starts or stops binding.

        Gives up where an interior-point solve would be cheaper.
        """
        lower = program.lower
        upper = program.upper
        reduced = program.reduced_cost(start)
        stiffness = program.typical_price / program.typical_kw
        slack_kw = ROUNDING * program.typical_kw
        slack_price = ROUNDING * program.typical_price
        aim = start.x - reduced / stiffness
        movable = lower < upper
        free = movable & (lower < aim) & (aim < upper)
        point = Point(np.where(free, start.x, np.clip(aim, lower, upper)), start.duals)
        most_factorisations = self.factorisations + MOST_NEW_FACTORS
        for _ in range(MOST_PIVOTS):
            reduced = program.reduced_cost(point)
            demand_kw = kw - slopes @ (point.duals - start.duals)[: program.priced]
            try:
                factors = self._factors(program, free, slopes)
                move = factors.direction(reduced, program.residual(point.x, demand_kw), slopes)
            except (RuntimeError, np.linalg.LinAlgError):
                return None  # Singular equations.
            # A free variable uses up its distance to a bound; a bound one, the reduced cost that holds it there.
            side = np.where(point.x == lower, 1.0, -1.0)
            distance = np.where(move.x > 0, upper - point.x, point.x - lower)
            room = np.maximum(np.where(free, distance, side * reduced), 0)
            use = np.where(free, abs(move.x), side * (program.transposed @ move.duals))
            blocked = np.flatnonzero(movable & (use > room + np.where(free, slack_kw, slack_price)))
            if not blocked.size:
                return Point(np.clip(point.x + move.x, lower, upper), point.duals + move.duals)
            if self.factorisations >= most_factorisations:
                return None
            first = blocked[np.argmin(room[blocked] / use[blocked])]
            share = room[first] / use[first]
            point = Point(np.clip(point.x + share * move.x, lower, upper), point.duals + share * move.duals)
            if free[first]:
                point.x[first] = upper[first] if move.x[first] > 0 else lower[first]
            free[first] = not free[first]
        return None
