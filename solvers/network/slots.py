"""Clears one market in one slot: the optimum, then fixed rules among equal awards, settings and prices."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from solvers.errors import CannotClear
from solvers.horizon import Floats
from solvers.network.active_set import RANK, Mask, Optimum, minimise, nearest, row_sizes
from solvers.network.least_squares import guess_nearest
from solvers.network.program import Market, Program
from solvers.numerics.solve import Infeasible

TIE_PER_MWH = 1e-7
"""Costs that differ by less are equal."""
REACHED = 1e-9
"""A limit that is nearer, in MW or its like, has been reached."""


def clear_slot(market: Market, slot: int, seconds: float = 600.0, start: Floats | None = None) -> Optimum:
    """`start` is a feasible point to finish from. Raises Infeasible where there is none."""
    whole = market.program(slot)
    live = whole.live_rows()
    orders = len(market.orders)
    bends = whole.curvature * whole.upper > TIE_PER_MWH
    program = replace(
        whole, curvature=whole.curvature * bends, inequalities=whole.inequalities[live], at_most=whole.at_most[live]
    )
    best = minimise(program, _vertex(program, seconds) if start is None else start)
    equals = _equally_good(program, best)
    x = one_way(market, _steadiest(equals, whole, _fullest(equals, best.x, orders), orders))
    network = market.network
    per_node = np.vstack([network.balances.per_node, network.within.per_node[live]])[:, np.array(network.priced)]
    priced = least_prices(program, replace(best, x=x), per_node)
    limit_duals = np.zeros(len(whole.at_most))
    limit_duals[live] = priced.limit_duals
    return replace(priced, limit_duals=limit_duals)


def one_way(market: Market, x: Floats) -> Floats:
    """Sets import and export against each other. At equal prices, any amount could flow both ways at no cost."""
    both = [len(market.orders) + n for n, one in enumerate(market.network.controls) if one.kind in ("import", "export")]
    netted = x.copy()
    if len(both) == 2:
        netted[both] -= x[both].min()
    return netted


def _vertex(program: Program, seconds: float) -> Floats:
    """The optimum with each quadratic cost taken at its mean slope."""
    sizes = row_sizes(program.inequalities)
    found = linprog(
        np.clip(program.linear + program.curvature * program.upper / 2, -1e9, 1e9),
        A_ub=program.inequalities / sizes[:, None],
        b_ub=program.at_most / sizes,
        A_eq=program.equalities,
        b_eq=program.equal_to,
        bounds=np.column_stack([program.lower, program.upper]),
        method="highs-ds",
        options={"time_limit": seconds, "presolve": False, "primal_feasibility_tolerance": 1e-10},
    )
    if found.status == 2:
        raise Infeasible("no dispatch meets every limit")
    if found.status:
        raise CannotClear(f"the solver stopped without a proven optimum: {found.message}")
    return np.asarray(found.x, dtype=np.float64)


def _tie(best: Optimum) -> float:
    return TIE_PER_MWH + 1e-11 * float(np.abs(best.balance_duals).max())


def _binds(program: Program, best: Optimum) -> Mask:
    return best.limit_duals * row_sizes(program.inequalities) > _tie(best)


def _equally_good(program: Program, best: Optimum) -> Program:
    """The points that cost no more than the best: whatever has a shadow price, or a curved cost, stays as it is."""
    stays = (np.abs(best.reduced_costs(program)) > _tie(best)) | (program.curvature > 0)
    binds = _binds(program, best)
    return replace(
        program,
        lower=np.where(stays, best.x, program.lower),
        upper=np.where(stays, best.x, program.upper),
        equalities=np.vstack([program.equalities, program.inequalities[binds]]),
        equal_to=np.concatenate([program.equal_to, program.at_most[binds]]),
        inequalities=program.inequalities[~binds],
        at_most=program.at_most[~binds],
    )


def _can_move(program: Program, columns: Mask) -> bool:
    rows = program.equalities / row_sizes(program.equalities)[:, None]
    return bool(columns.any() and np.linalg.matrix_rank(rows[:, columns], tol=RANK) < columns.sum())


def _fullest(equals: Program, x: Floats, orders: int) -> Floats:
    """The least sum of unfilled^2 / size: tied orders go before the import, and share pro rata."""
    free = equals.lower < equals.upper
    tied = free & (np.arange(len(x)) < orders)
    if not tied.any() or not _can_move(equals, free):
        return x
    curvature = np.divide(1, equals.upper, out=np.zeros(len(x)), where=tied)
    return minimise(replace(equals, linear=-tied.astype(np.float64), curvature=curvature), x).x


def _steadiest(equals: Program, whole: Program, x: Floats, orders: int) -> Floats:
    """Sets the controls that are still free so that voltages and temperatures lie nearest the middle of their bands."""
    free = (equals.lower < equals.upper) & (np.arange(len(x)) >= orders)
    if not _can_move(equals, free):
        return x
    rest = x * ~free
    effect = whole.inequalities[:, free]
    controls = Program(
        equals.linear[free],
        equals.curvature[free],
        equals.lower[free],
        equals.upper[free],
        equals.equalities[:, free],
        equals.equal_to - equals.equalities @ rest,
        equals.inequalities[:, free],
        equals.at_most - equals.inequalities @ rest,
    )
    # A light pull to the lower bound decides a control that moves nothing, such as reactive power at the slack bus.
    pull = 1e-3 * (np.abs(effect).max(initial=0) or 1.0)
    matrix = np.vstack([effect, pull * np.eye(free.sum())])
    target = np.concatenate([whole.at_most - whole.inequalities @ rest, pull * controls.lower])
    # The same fit in one row for each control, where there were two for each bus.
    reduced = np.asarray(np.linalg.qr(np.column_stack([matrix, target]), mode="r"))[: free.sum()]
    matrix = reduced[:, :-1]
    target = reduced[:, -1]
    rest[free] = nearest(controls, guess_nearest(controls, x[free], matrix, target), matrix, target)
    return rest


def least_prices(program: Program, best: Optimum, per_node: Floats) -> Optimum:
    """Of the duals that support the award, those whose nodal prices have the least sum of squares."""
    x = best.x
    count = len(program.equal_to)
    reached = program.at_most - program.inequalities @ x < REACHED * row_sizes(program.inequalities)
    # Settling a tie may have left a limit whose dual was no more than rounding.
    used = np.concatenate([np.ones(count, dtype=np.bool_), reached | _binds(program, best)])
    best = replace(best, limit_duals=best.limit_duals * used[count:])
    sizes = row_sizes(per_node[used])
    pulls = (np.vstack([program.equalities, program.inequalities])[used] / sizes[:, None]).T
    can_rise = x < program.upper - REACHED
    can_fall = x > program.lower + REACHED
    inside = can_rise & can_fall
    low = can_rise & ~can_fall
    high = can_fall & ~can_rise
    if inside.any() and np.linalg.matrix_rank(pulls[inside], tol=RANK) == len(sizes):
        return best
    slope = program.linear + program.curvature * x
    nothing = np.zeros(len(sizes))
    supporting = Program(
        nothing,
        nothing,
        np.where(np.arange(len(sizes)) < count, -np.inf, 0.0),
        nothing + np.inf,
        pulls[inside],
        -slope[inside],
        np.vstack([-pulls[low], pulls[high]]),
        np.concatenate([slope[low], -slope[high]]),
    )
    duals = np.concatenate([best.balance_duals, best.limit_duals])
    prices = (per_node[used] / sizes[:, None]).T
    duals[used] = nearest(supporting, duals[used] * sizes, prices, np.zeros(len(prices))) / sizes
    return Optimum(x, duals[:count], duals[count:])
