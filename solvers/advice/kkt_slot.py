"""One market in one slot with the hub's net injection as a last column, and the solves that are made of it."""

from dataclasses import replace

import clarabel
import highspy
import numpy as np
from scipy import sparse

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.network.program import Market, Program
from solvers.numerics.backends import clarabel_settings, new_highs


def with_injection(market: Market, slot: int, node: str, least_mw: float, most_mw: float) -> Program:
    """The injection costs nothing. Rows that no point within the bounds reaches are left out."""
    plain = market.program(slot)
    (balances, limits) = market.withdrawal(node)
    program = replace(
        plain,
        linear=np.append(plain.linear, 0.0),
        curvature=np.append(plain.curvature, 0.0),
        lower=np.append(plain.lower, least_mw),
        upper=np.append(plain.upper, most_mw),
        equalities=np.column_stack([plain.equalities, -balances]),
        inequalities=np.column_stack([plain.inequalities, -limits]),
    )
    live = program.live_rows()
    return replace(program, inequalities=program.inequalities[live], at_most=program.at_most[live])


class Region:
    """A program's feasible points, kept warm for many linear objectives."""

    def __init__(self, program: Program) -> None:
        self._columns = np.arange(len(program.lower), dtype=np.int32)
        self._highs = new_highs()
        self._highs.addVars(len(self._columns), program.lower, program.upper)
        rows = sparse.csr_array(np.vstack([program.equalities, program.inequalities]))
        least = np.append(program.equal_to, np.full(len(program.at_most), -np.inf))
        most = np.append(program.equal_to, program.at_most)
        self._highs.addRows(len(most), least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def lowest(self, direction: Floats) -> Floats:
        self._highs.changeColsCost(len(self._columns), self._columns, direction / (np.abs(direction).max() or 1.0))
        self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise CannotClear(f"the solver could not explore a market's limits ({status.name})")
        return np.array(self._highs.getSolution().col_value)

    def injection_range_mw(self) -> tuple[float, float] | None:
        """None if no injection within its bounds makes the market feasible."""
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        last = np.eye(1, len(self._columns), len(self._columns) - 1)[0]
        return float(self.lowest(last)[-1]), float(self.lowest(-last)[-1])


class Clearing:
    """A program's optimum, for any price and any bounds on the injection."""

    def __init__(self, program: Program) -> None:
        identity = np.eye(len(program.lower))
        self._program = program
        self._curvature = sparse.csc_matrix(np.diag(program.curvature))
        self._rows = sparse.csc_matrix(np.vstack([program.equalities, program.inequalities, identity, -identity]))
        self._settings = clarabel_settings(1e-10)

    def at(self, price_per_mwh: float, least_mw: float, most_mw: float) -> tuple[float, float]:
        """The injection that the market takes, and its price at the hub's node."""
        program = self._program
        size = len(self._program.lower)
        equalities = len(self._program.equal_to)
        sides = np.hstack(
            [program.equal_to, program.at_most, program.upper[:-1], most_mw, -program.lower[:-1], -least_mw]
        )
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(sides) - equalities)]
        linear = np.append(program.linear[:-1], price_per_mwh)
        found = clarabel.DefaultSolver(self._curvature, linear, self._rows, sides, cones, self._settings).solve()
        if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            raise CannotClear(f"the solver could not clear a market at a trial price ({found.status})")
        return float(found.x[-1]), float(price_per_mwh + found.z[-1 - size] - found.z[-1])
