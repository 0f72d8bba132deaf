"""Runs an integer program under a time limit, and keeps the best answer with the bound that was proved."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import highspy

from solvers.errors import CannotClear
from solvers.numerics.solve import Infeasible, Unbounded

NO_BID = (
    "no bid suits both the hub and the markets: within its limits on prices and quantities, the hub cannot serve its "
    "own loads and also give or take what the networks need from it"
)


@dataclass(frozen=True)
class Found:
    value: float
    upper_bound: float
    timed_out: bool


def maximise(objective: cp.Expression, constraints: list[cp.Constraint], seconds: float, gap: float) -> Found:
    """The variables hold the answer afterwards. `gap` is relative."""
    problem = cp.Problem(cp.Maximize(objective), constraints)
    for presolve in ("on", "off"):
        try:
            answer = _answer(problem, threads=1, time_limit=max(seconds, 1e-3), mip_rel_gap=gap, presolve=presolve)
        except cp.SolverError:
            continue
        if answer.status == cp.INFEASIBLE:
            raise Infeasible(NO_BID)
        if answer.status == cp.UNBOUNDED:
            raise Unbounded("the hub's profit has no limit: one of its grids exports for more than imports cost")
        if answer.status not in (cp.OPTIMAL, cp.USER_LIMIT):
            continue
        problem.unpack(answer)
        info = answer.attr[cp.settings.EXTRA_STATS]
        timed_out = answer.status == cp.USER_LIMIT
        open_by = info.objective_function_value - info.mip_dual_bound if problem.is_mixed_integer() else 0.0
        if info.primal_solution_status != highspy.kSolutionStatusFeasible or not open_by < float("inf"):
            raise CannotClear("no bid was found within the time limit; raise time_limit_seconds")
        return Found(float(problem.value), float(problem.value + max(open_by, 0.0)), timed_out)
    raise CannotClear("the solver stopped without an answer; look for numbers of very unlike size")


def _answer(problem: cp.Problem, **options: float | str) -> Any:
    """The steps of `problem.solve`, less its warning at a time limit, where the gap says how good the answer is."""
    data, chain, inverse = problem.get_problem_data(cp.HIGHS, solver_opts=options)
    return chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
