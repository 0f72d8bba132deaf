"""Derives the big-M of each complementarity condition from the data, so that none cuts off a bid.

A slack's bound is its largest value over the market's feasible points. For a multiplier m, let the node's price be p,
let L(x) be the others' cost plus p times the injection, and let x be the point where the slack is largest. The
Lagrangian is least at the optimum, so m * slack(x) <= L(x) - min L. The right side is convex in p, and so is largest
at an end of p's range. The others' cost is convex in the injection, so p's range is set by the injection's own ends.
"""

from dataclasses import dataclass

import numpy as np

from solvers.advice.kkt_slot import Clearing, Region
from solvers.horizon import Floats
from solvers.network.program import Program

TOUCHING = 1e-7
INSIDE_MW = 1e-6
"""Where a network limit ends the injection's range, the price has no bound, so it is read this far inside."""


@dataclass(frozen=True)
class Conditions:
    """The limits that can bind, the bounds on the others' columns included, as rows @ x <= at_most."""

    program: Program
    rows: Floats
    at_most: Floats
    """Scaled so that each slack runs from 0 to 1."""
    most_multiplier: Floats
    always_binding: Floats
    """Rows with no slack at any feasible point. They need no binary, and their multipliers no bound."""
    always_at: Floats
    price_per_mwh: tuple[float, float]
    """The range of the price at the hub's node."""


def conditions_of(program: Program, bids_per_mwh: tuple[float, float]) -> Conditions | None:
    """`bids_per_mwh` spans the hub's prices. None if the market is infeasible whatever the hub does."""
    region = Region(program)
    if (reach_mw := region.injection_range_mw()) is None:
        return None
    prices = _price_range(program, reach_mw, bids_per_mwh)
    costs = [np.append(program.linear[:-1], price) for price in prices]
    # Squares are never negative, so without them the least L is bounded from below.
    floors = [cost @ region.lowest(cost) for cost in costs]
    others = np.eye(len(program.lower))[:-1]
    rows = np.vstack([program.inequalities, others, -others])
    at_most = np.hstack([program.at_most, program.upper[:-1], -program.lower[:-1]])
    most_slack = np.full(len(rows), np.nan)
    most_multiplier = np.zeros(len(rows))
    for n, row in enumerate(rows):
        if not row.any() or at_most[n] - row @ region.lowest(-row) > TOUCHING:
            continue
        x = region.lowest(row)
        most_slack[n] = at_most[n] - row @ x
        rise = max(cost @ x - floor for cost, floor in zip(costs, floors, strict=True))
        most_multiplier[n] = rise + program.curvature @ x**2 / 2
    free = most_slack > TOUCHING
    fixed = most_slack <= TOUCHING
    scale = most_slack[free]
    return Conditions(
        program,
        rows[free] / scale[:, None],
        at_most[free] / scale,
        most_multiplier[free],
        rows[fixed],
        at_most[fixed],
        prices,
    )


def _price_range(
    program: Program, reach_mw: tuple[float, float], bids_per_mwh: tuple[float, float]
) -> tuple[float, float]:
    prices = list(bids_per_mwh)
    (least, most) = reach_mw
    if most - least > 2 * INSIDE_MW:
        clearing = Clearing(program)
        prices += [clearing.at(0.0, mw, mw)[1] for mw in (least + INSIDE_MW, most - INSIDE_MW)]
    margin = 0.01 * max(map(abs, prices))
    return min(prices) - margin, max(prices) + margin
