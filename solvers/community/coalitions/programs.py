"""Members' matrices as programs for HiGHS and Clarabel. Nothing but a proven optimum is accepted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import clarabel
import highspy
import numpy as np
from scipy import sparse

from solvers.errors import CannotClear
from solvers.games.work import Work
from solvers.horizon import Floats
from solvers.numerics.backends import clarabel_settings, cone_form, new_highs, run_highs
from solvers.numerics.matrices import Matrices
from solvers.numerics.solve import CLARABEL_TOLERANCES

EXCHANGE = "exchange_kw."


@dataclass(frozen=True)
class Program:
    """Minimise constant + linear @ x + curvature @ x^2 / 2, within the bounds on x and on rows @ x.

    A row is an equality, or has an upper bound only. `exchange @ x` is taken from the pool, by carrier and slot.
    """

    constant: float
    linear: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    exchange: sparse.csr_array

    def times(self, members: int) -> "Program":
        """The sum of identical members. Costs are convex, so they can do no better than all to act alike."""
        return Program(
            self.constant * members,
            self.linear,
            self.curvature / members,
            self.lower * members,
            self.upper * members,
            self.rows,
            self.row_lower * members,
            self.row_upper * members,
            self.exchange,
        )


def member_programs(models: Sequence[Matrices[Any]], slots: int) -> list[Program]:
    names = sorted({name for model in models for name in model.named if str(name).startswith(EXCHANGE)})
    return [_program(model, names, slots) for model in models]


def _program(model: Matrices[Any], names: list[str], slots: int) -> Program:
    columns = len(model.lower)
    equal = model.equalities
    at_most = model.inequalities
    taken = [model.named[name].matrix if name in model.named else sparse.csr_array((slots, columns)) for name in names]
    return Program(
        model.cost.constant,
        model.cost.linear,
        model.cost.curvature,
        model.lower,
        model.upper,
        sparse.vstack([equal.matrix, at_most.matrix], format="csr"),
        np.concatenate([-equal.offset, np.full(len(at_most.offset), -np.inf)]),
        np.concatenate([-equal.offset, -at_most.offset]),
        sparse.vstack([sparse.csr_array((0, columns)), *taken], format="csr"),
    )


def pooled(members: Sequence[Program]) -> Program:
    """The members side by side. The last rows balance the pool."""
    exchange = sparse.hstack([member.exchange for member in members], format="csr")
    balanced = np.zeros(exchange.shape[0])
    return Program(
        sum(member.constant for member in members),
        np.concatenate([member.linear for member in members]),
        np.concatenate([member.curvature for member in members]),
        np.concatenate([member.lower for member in members]),
        np.concatenate([member.upper for member in members]),
        sparse.vstack([sparse.block_diag([member.rows for member in members]), exchange], format="csr"),
        np.concatenate([*(member.row_lower for member in members), balanced]),
        np.concatenate([*(member.row_upper for member in members), balanced]),
        exchange,
    )


class Simplex:
    """A linear program that stays in HiGHS, so that a solve after a change starts from the last basis."""

    def __init__(self, program: Program, seconds: float, work: Work) -> None:
        # Devex weights cost nothing to set up, which counts where a solve takes few steps.
        self.highs = new_highs(presolve="off", solver="simplex", simplex_dual_edge_weight_strategy=1)
        self._seconds = seconds
        self._work = work
        rows = program.rows
        columns = len(program.linear)
        self.highs.addVars(columns, program.lower, program.upper)
        self.highs.changeColsCost(columns, np.arange(columns), program.linear)
        self.highs.addRows(
            rows.shape[0], program.row_lower, program.row_upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )

    def least_cost(self) -> float:
        """Without the program's constant."""
        for _ in range(2):
            status = run_highs(self.highs, self._seconds)
            self._work.count_simplex(self.highs.getNumCol(), self.highs.getInfoValue("simplex_iteration_count")[1])
            if status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kModelEmpty):
                return float(self.highs.getObjectiveValue())
            if status == highspy.HighsModelStatus.kTimeLimit:
                raise _too_slow(self._seconds)
            self.highs.clearSolver()
        raise _no_optimum(self.highs.modelStatusToString(status))

    def row_prices(self) -> Floats:
        return -np.array(self.highs.getSolution().row_dual)


def solve_afresh(program: Program, seconds: float, work: Work) -> tuple[float, Floats]:
    """The least cost and the price of each row, by Clarabel."""
    form = cone_form(program.rows, program.row_lower, program.row_upper, program.lower, program.upper)
    for tolerance in CLARABEL_TOLERANCES:
        answer = form.minimise(program.linear, program.curvature, clarabel_settings(tolerance, seconds, max_iter=1_000))
        work.count_interior_point(len(program.linear))
        if answer.status == clarabel.SolverStatus.Solved:
            prices = np.zeros(len(program.row_upper) + len(program.upper))
            prices[form.leading] = answer.z[: len(form.leading)]
            return program.constant + float(answer.obj_val), prices[: len(program.row_upper)]
        if answer.status == clarabel.SolverStatus.MaxTime:
            raise _too_slow(seconds)
    raise _no_optimum(str(answer.status))


def _too_slow(seconds: float) -> CannotClear:
    return CannotClear(f"the solver found no proven optimum for a coalition within its limit of {seconds:g} seconds")


def _no_optimum(status: str) -> CannotClear:
    return CannotClear(f"the solver stopped without a proven optimum for a coalition ({status})")
