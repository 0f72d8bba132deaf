"""Calls a solver through cvxpy, and accepts nothing but a proven optimum."""

import warnings
from typing import Any

import cvxpy as cp

from solvers.errors import CannotClear
from solvers.numerics.deadline import seconds_left

# A VCG payment is the difference of two optima, so each must be right to far less than a cent.
CLARABEL_TOLERANCES = (1e-10, 1e-8)

# Here an inexact status is an error anyway. The filter is set once, because catch_warnings is not safe among threads.
warnings.filterwarnings("ignore", r"\s*(Solution may be inaccurate|The problem is either infeasible or unbounded)")


class Infeasible(CannotClear):
    """No schedule meets every limit. The caller knows the market, and should say which limit fails."""


class Unbounded(CannotClear):
    pass


def solve(problem: cp.Problem, seconds: float, *, interior: bool = False) -> float:
    """Linear and integer programs go to HiGHS, quadratic ones to Clarabel. `interior` sends a linear one there too."""
    for settings in _attempts(problem, interior):
        status = _status(problem, settings | {"time_limit": seconds_left(seconds)})
        if status == cp.OPTIMAL:
            return float(problem.value)
        if status == cp.INFEASIBLE:
            raise Infeasible("no schedule meets every limit")
        if status == cp.UNBOUNDED:
            raise Unbounded("welfare has no limit: something can be bought and sold at a profit without end")
        if status == cp.USER_LIMIT:
            raise CannotClear(f"the solver found no proven optimum within its limit of {seconds:g} seconds")
    raise CannotClear(f"the solver stopped without a proven optimum ({status}); look for numbers of very unlike size")


def _attempts(problem: cp.Problem, interior: bool) -> list[dict[str, Any]]:
    if problem.is_mixed_integer() or (problem.is_lp() and not interior):
        highs = {"solver": cp.HIGHS, "threads": 1, "mip_rel_gap": 0.0}
        # Presolve alone cannot always tell an infeasible program from an unbounded one.
        return [highs, {**highs, "presolve": "off"}]
    return [
        {"solver": cp.CLARABEL, "max_threads": 1, "max_iter": 1_000}
        | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        for tolerance in CLARABEL_TOLERANCES
    ]


def _status(problem: cp.Problem, settings: dict[str, Any]) -> str:
    try:
        problem.solve(**settings)
    except cp.SolverError:
        return "solver error"
    except ValueError as error:
        # This is how cvxpy says that the solver ended with no status at all.
        if "Cannot unpack invalid solution" not in str(error):
            raise
        return "unknown"
    return str(problem.status)
