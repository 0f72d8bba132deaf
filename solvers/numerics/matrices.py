"""Compiles a cvxpy model once into sparse matrices, so that a fast path need not restate the physics."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, TypeVar

import cvxpy as cp
import numpy as np
from scipy import sparse

from solvers.horizon import Floats

K = TypeVar("K", bound=Hashable)


@dataclass(frozen=True)
class Affine:
    """matrix @ x + offset"""

    matrix: sparse.csr_array
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        values: Floats = self.matrix @ x + self.offset
        return values


@dataclass(frozen=True)
class Quadratic:
    """constant + linear @ x + curvature @ x^2 / 2"""

    constant: float
    linear: Floats
    curvature: Floats

    def __call__(self, x: Floats) -> float:
        return self.constant + float((self.linear + self.curvature * x / 2) @ x)


@dataclass(frozen=True)
class Matrices(Generic[K]):
    """Minimise cost(x), with lower <= x <= upper, equalities(x) == 0 and inequalities(x) <= 0."""

    cost: Quadratic
    lower: Floats
    upper: Floats
    equalities: Affine
    inequalities: Affine
    named: dict[K, Affine]


def compile_model(cost: Any, constraints: Sequence[cp.Constraint], named: Mapping[K, cp.Expression]) -> Matrices[K]:
    """`cost` is affine, plus `sum_squares` of single variables' entries. Everything else is affine.

    Variables are continuous scalars or vectors, limited by `bounds`. Anything else raises ValueError.
    """
    cost = cp.Constant(0.0) + cost
    equalities = [c.expr for c in constraints if isinstance(c, cp.constraints.Equality)]
    inequalities = [c.expr for c in constraints if isinstance(c, cp.constraints.Inequality)]
    if len(equalities) + len(inequalities) != len(constraints):
        raise ValueError("only constraints written with ==, <= or >= can be compiled")
    squares = list({id(square): square for square in _squares(cost)}.values())
    groups = [[cost], equalities, inequalities, *([e] for e in named.values()), *([s.args[0]] for s in squares)]
    variables = list({v.id: v for group in groups for e in group for v in e.variables()}.values())
    lower, upper = np.hstack([np.empty((2, 0)), *map(_bounds, variables)])
    size = len(lower)

    # Each square stands in as one more column, whose coefficient in the cost is then that square's weight.
    wide = _affine_maps(groups, [*variables, *squares])
    if any(part.matrix[:, size:].count_nonzero() for part in wide[1:]):
        raise ValueError("a square may stand in the cost only")
    maps = [Affine(part.matrix[:, :size], part.offset) for part in wide]
    coefficients = wide[0].matrix.toarray().ravel()
    constant = float(wide[0].offset[0])
    linear = coefficients[:size]
    curvature = np.zeros(size)
    for square, coefficient, inner in zip(squares, coefficients[size:], maps[3 + len(named) :], strict=False):
        if (np.diff(inner.matrix.indptr) > 1).any():
            raise ValueError("a square of several variables is not diagonal")
        weight = coefficient / float(square.args[1].value)
        constant += weight * float(inner.offset @ inner.offset)
        linear += 2 * weight * (inner.matrix.T @ inner.offset)
        curvature += 2 * weight * inner.matrix.power(2).sum(axis=0)
    by_name = dict(zip(named, maps[3:], strict=False))
    return Matrices(Quadratic(constant, linear, curvature), lower, upper, maps[1], maps[2], by_name)


def _squares(expression: cp.Expression) -> list[cp.Expression]:
    if isinstance(expression, cp.quad_over_lin) and expression.is_scalar() and expression.args[1].is_constant():
        return [expression]
    return [square for argument in expression.args for square in _squares(argument)]


def _bounds(variable: cp.Variable) -> Floats:
    if variable.ndim > 1 or any(value for key, value in variable.attributes.items() if key != "bounds"):
        raise ValueError("only continuous scalars and vectors, limited by `bounds`, can be compiled")
    limits = np.empty((2, variable.size))
    lower, upper = variable.bounds or (None, None)
    limits[0] = -np.inf if lower is None else lower
    limits[1] = np.inf if upper is None else upper
    return limits


def _affine_maps(groups: list[list[cp.Expression]], columns: list[cp.Expression]) -> list[Affine]:
    """One map for each group. All is restated in one plain vector, so that cvxpy cannot reorder or add columns."""
    starts = np.cumsum([0, *(column.size for column in columns)])
    x = cp.Variable(starts[-1] + 1)
    stand_ins = {
        id(column): x[start : start + column.size] if column.ndim else x[start]
        for column, start in zip(columns, starts, strict=False)
    }

    def restate(expression: cp.Expression) -> cp.Expression:
        if id(expression) in stand_ins:
            return stand_ins[id(expression)]
        return expression.copy([restate(a) for a in expression.args]) if expression.args else expression

    # The spare last column keeps the problem from being constant where there are no variables.
    rows = cp.hstack([*(cp.vec(restate(e), order="F") for group in groups for e in group), x[-1:]])
    if not rows.is_affine():
        raise ValueError("only affine expressions, and sums of squares in the cost, can be compiled")
    data = cp.Problem(cp.Minimize(0), [rows == 0]).get_problem_data(cp.CLARABEL)[0]
    matrix = sparse.csr_array(data["A"])[:, :-1]
    matrix.eliminate_zeros()
    ends = np.cumsum([0, *(sum(e.size for e in group) for group in groups)])
    return [Affine(matrix[a:b], -data["b"][a:b]) for a, b in pairwise(ends)]
