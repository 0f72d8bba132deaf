"""Predicts the optimum without a bidder from the whole market's, by products with columns that are worked out once.

Against the whole market's linear demand, a removal is only an injection of power into the balances. Each variable has
one quantity that follows such an injection: its value if it is free, and its reduced cost if it is at a limit. Where
a limit starts or stops binding, the variable is *flipped*: that quantity is held, by a push on the other one.
"""

import numpy as np

from solvers.horizon import Floats
from solvers.hub_auction.fast.active_set import PULL, ROUNDING, Factors
from solvers.hub_auction.fast.crowd import Response
from solvers.hub_auction.fast.program import Point, Program

MAX_PIVOTS = 80
MAX_ROUNDS = 30
SETTLED_KW = 1e-8


class TooFar(Exception):
    """The optimum lies too far from the whole market's to be reached this way."""


class Tableau:
    """A column holds the change in each variable's following quantity, and then in each row's dual."""

    def __init__(self, program: Program, base: Point, slopes: Floats) -> None:
        self.program = program
        self.slopes = slopes
        stiffness = program.typical_price / program.typical_kw
        aim = base.x - program.reduced_cost(base) / stiffness
        self.movable = program.lower < program.upper
        self.free = self.movable & (program.lower < aim) & (aim < program.upper)
        self.base = Point(np.where(self.free, base.x, np.clip(aim, program.lower, program.upper)), base.duals)
        self._curvature = program.cost.curvature + PULL * stiffness
        self._factors = Factors(program, self.free, slopes)
        size = len(base.x)
        self.prices = slice(size, size + program.priced)
        self.per_kw = np.array([self.column(np.zeros(size), kw) for kw in np.eye(program.priced, len(base.duals))]).T
        self.prices_per_kw = np.ascontiguousarray(self.per_kw[self.prices])
        self._per_push: dict[int, Floats] = {}

    def column(self, pushes: Floats, residual: Floats) -> Floats:
        """What follows from pushing the variables, and from making up for what each row has too much."""
        released = np.where(self.free, 0.0, pushes)
        move = self._factors.direction(-pushes, residual + self.program.matrix @ released, self.slopes)
        reduced_move = self._curvature * released - self.program.transposed @ move.duals
        return np.append(np.where(self.free, move.x, reduced_move), move.duals)

    def per_push(self, variable: int) -> Floats:
        if variable not in self._per_push:
            unit = np.eye(1, len(self.free), variable)[0]
            self._per_push[variable] = self.column(unit, np.zeros(len(self.base.duals)))
        return self._per_push[variable]


class Removal:
    """The way from the whole market's optimum to that without one bidder."""

    def __init__(self, tableau: Tableau) -> None:
        self._tableau = tableau
        self._program = tableau.program
        self._x = tableau.base.x.copy()
        self._duals = tableau.base.duals.copy()
        self._reduced = tableau.program.reduced_cost(tableau.base)
        self._free = tableau.free.copy()
        self._pivots = 0
        self._set_flipped()

    def meet(self, demand: Response, *, polish: bool) -> Point:
        """Goes on to the optimum against the linear piece of the others' demand at the last prices. Raises TooFar."""
        priced = self._program.priced
        last_prices = self._duals[:priced].copy()
        steeper = demand.slopes - self._tableau.slopes

        def residual() -> Floats:
            return self._program.residual(self._x, demand.kw - demand.slopes @ (self._duals[:priced] - last_prices))

        while self._inject(self._settled(residual()[:priced], steeper)):
            pass
        if polish:
            self._polish(residual())
        return Point(np.clip(self._x, self._program.lower, self._program.upper), self._duals.copy())

    def _settled(self, first_kw: Floats, steeper: Floats) -> Floats:
        """An injection moves the prices, and with them what must be injected. This sums that series."""
        total_kw = more_kw = first_kw
        for _ in range(MAX_ROUNDS):
            if abs(more_kw).max() <= SETTLED_KW:
                return total_kw
            held = self._flipped_prices @ (self._holding @ (self._flipped_per_kw @ more_kw))
            more_kw = steeper @ (self._tableau.prices_per_kw @ more_kw + held)
            total_kw = total_kw + more_kw
        raise TooFar

    def _inject(self, kw: Floats) -> bool:
        """Injects all of it, and turns wherever a limit starts or stops binding. Returns whether it turned."""
        column = self._tableau.per_kw @ kw
        pivots_before = self._pivots
        while True:
            x_move, reduced_move, duals_move = self._moves(column)
            share, first = self._first_blocked(x_move, reduced_move)
            self._x += share * x_move
            self._reduced += share * reduced_move
            self._duals += share * duals_move
            if first is None:
                return self._pivots > pivots_before
            if self._free[first]:
                self._x[first] = self._program.upper[first] if x_move[first] > 0 else self._program.lower[first]
            column *= 1 - share
            self._free[first] = not self._free[first]
            self._pivots += 1
            self._set_flipped()

    def _polish(self, residual: Floats) -> None:
        """Removes rounding errors, which columns of very unlike size leave behind."""
        tableau = self._tableau
        errors = self._program.reduced_cost(Point(self._x, self._duals)) * self._free
        column = tableau.column(-errors * tableau.free, residual)
        column[: len(errors)] += errors * ~tableau.free
        x_move, _, duals_move = self._moves(column)
        self._x = np.clip(self._x + x_move, self._program.lower, self._program.upper)
        self._duals += duals_move

    def _moves(self, column: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes in the variables, their reduced costs and the duals, with the flipped variables held."""
        size = len(self._x)
        pushes = np.zeros(size)
        pushes[self._flipped] = self._holding @ column[self._flipped]
        column = column + pushes[self._flipped] @ self._flipped_columns
        x_move = np.where(self._tableau.free, column[:size], pushes) * self._free
        reduced_move = np.where(self._tableau.free, pushes, column[:size]) * ~self._free
        return x_move, reduced_move, column[size:]

    def _first_blocked(self, x_move: Floats, reduced_move: Floats) -> tuple[float, int | None]:
        """A free variable uses up its distance to a limit, and a held one the reduced cost that holds it there."""
        program = self._program
        x = self._x + x_move
        side = np.where(self._x <= program.lower, 1.0, -1.0)
        passes = np.maximum(x - program.upper, program.lower - x) > ROUNDING * program.typical_kw
        lets_go = side * (self._reduced + reduced_move) < -ROUNDING * program.typical_price
        blocked = np.flatnonzero(self._tableau.movable & (passes & (x_move != 0) | lets_go & (side * reduced_move < 0)))
        if not blocked.size:
            return 1.0, None
        limit = np.where(x_move[blocked] > 0, program.upper[blocked], program.lower[blocked])
        room = np.where(self._free[blocked], limit - self._x[blocked], -self._reduced[blocked])
        shares = np.maximum(room / (x_move[blocked] + reduced_move[blocked]), 0)
        return float(shares.min()), int(blocked[shares.argmin()])

    def _set_flipped(self) -> None:
        if self._pivots > MAX_PIVOTS:
            raise TooFar
        tableau = self._tableau
        self._flipped = np.flatnonzero(self._free != tableau.free)
        columns = [tableau.per_push(variable) for variable in self._flipped.tolist()]
        self._flipped_columns = np.reshape(columns, (len(columns), len(tableau.per_kw)))
        self._flipped_prices = self._flipped_columns[:, tableau.prices].T
        self._flipped_per_kw = tableau.per_kw[self._flipped]
        try:
            # From how the flipped variables' quantities would change, to the pushes that hold them.
            self._holding = -np.linalg.inv(self._flipped_columns[:, self._flipped].T)
        except np.linalg.LinAlgError:
            raise TooFar from None
