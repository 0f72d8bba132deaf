"""HiGHS and Clarabel, called directly on a stacked program."""

from typing import Any

import clarabel
import highspy
import numpy as np
from scipy import sparse

from solvers.community.program import Indices, Program
from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.numerics.backends import clarabel_settings, cone_form, new_highs, run_highs
from solvers.numerics.solve import CLARABEL_TOLERANCES, Infeasible

# A smaller reduced cost is a tie.
TIE = 1e-9
PRIMAL = 4
DUAL = 1


class OutOfTime(CannotClear):
    def __init__(self, seconds: float) -> None:
        super().__init__(f"the solver found no proven optimum within its limit of {seconds:g} seconds")


def _stalled(status: object) -> CannotClear:
    return CannotClear(f"the solver stopped without a proven optimum ({status}); look for numbers of very unlike size")


class Simplex:
    """A linear program that is solved again and again, each time from the last vertex."""

    def __init__(self, matrix: sparse.csr_array, bounds: Floats, row_bounds: Floats, seconds: float) -> None:
        """Each of the bounds is [lower, upper]."""
        self._highs: Any = new_highs(dual_feasibility_tolerance=TIE)
        self._seconds = seconds
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._highs.addVars(matrix.shape[1], *bounds)
        added = self._highs.addRows(
            matrix.shape[0], *row_bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        if added == highspy.HighsStatus.kError:
            raise _stalled("a coefficient is too large")
        self._first_bounds = bounds
        self._first_row_bounds = row_bounds
        self._bounds = bounds.copy()
        self._row_bounds = row_bounds.copy()
        self._first: tuple[Floats, Any] | None = None

    def minimise(self, cost: Floats) -> Floats:
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._run(PRIMAL if self._first else DUAL)
        if not self._first:
            self._first = cost, self._highs.getBasis()
        return np.array(self._highs.getSolution().col_value)

    def keep_optimal(self) -> None:
        """Confines later solves to the optima of the last, by fixing whatever has a price."""
        found = self._highs.getSolution()
        columns = _fix(self._bounds, np.array(found.col_dual), np.array(found.col_value))
        self._highs.changeColsBounds(len(columns), columns, *self._bounds[:, columns])
        rows = _fix(self._row_bounds, np.array(found.row_dual), np.array(found.row_value))
        self._highs.changeRowsBounds(len(rows), rows, *self._row_bounds[:, rows])

    def first_duals(self, shift: Floats) -> Floats:
        """Of the leading rows in the first solve, with those rows' bounds shifted: what one more unit saves."""
        assert self._first
        cost, basis = self._first
        rows = self._first_row_bounds + np.pad(shift, (0, self._row_bounds.shape[1] - len(shift)))
        self._highs.changeColsCost(len(cost), self._columns, cost)
        self._highs.changeColsBounds(len(cost), self._columns, *self._first_bounds)
        self._highs.changeRowsBounds(rows.shape[1], np.arange(rows.shape[1], dtype=np.int32), *rows)
        self._highs.setBasis(basis)
        self._run(DUAL)
        return -np.array(self._highs.getSolution().row_dual[: len(shift)])

    def _run(self, strategy: int) -> None:
        self._highs.setOptionValue("simplex_strategy", strategy)
        status = run_highs(self._highs, self._seconds)
        known = highspy.HighsModelStatus
        if status == known.kTimeLimit:
            raise OutOfTime(self._seconds)
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            raise Infeasible("no schedule meets every limit")
        if status != known.kOptimal:
            raise _stalled(self._highs.modelStatusToString(status))


def _fix(bounds: Floats, duals: Floats, values: Floats) -> Indices:
    priced = np.flatnonzero((abs(duals) > TIE) & (bounds[0] < bounds[1]) & np.isfinite(bounds).any(axis=0))
    lower, upper = bounds[:, priced]
    bounds[:, priced] = np.where(values[priced] - lower <= upper - values[priced], lower, upper)
    return priced


def quadratic_optimum(program: Program, seconds: float) -> tuple[Floats, Floats]:
    """The optimum, and what one more unit in each of the pool's balances saves."""
    form = cone_form(program.matrix, program.row_lower, program.row_upper, program.lower, program.upper)
    for tolerance in (1e-12, *CLARABEL_TOLERANCES):
        found = form.minimise(program.linear, program.curvature, clarabel_settings(tolerance, seconds))
        if found.status == clarabel.SolverStatus.Solved:
            return np.clip(found.x, program.lower, program.upper), np.array(found.z[: program.exchange.shape[1]])
        if found.status == clarabel.SolverStatus.PrimalInfeasible:
            raise Infeasible("no schedule meets every limit")
        if found.status == clarabel.SolverStatus.MaxTime:
            raise OutOfTime(seconds)
    raise _stalled(found.status)
