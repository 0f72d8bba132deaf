"""Newton's method on the prices, with a line search on the dual function."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize_scalar

from solvers.horizon import Floats
from solvers.hub_auction.fast.active_set import ActiveSet
from solvers.hub_auction.fast.crowd import Response
from solvers.hub_auction.fast.interior import interior_step
from solvers.hub_auction.fast.program import Certificate, Point, Program

Respond = Callable[[Floats], Response]

# Each limit is the absolute figure, or the relative one where the numbers are too large for it to be resolved.
GAP = 1e-6
RELATIVE_GAP = 1e-11
RESIDUAL_KW = 1e-8
RELATIVE_RESIDUAL = 1e-11
# The share of the allowed gap by which the dual function may seem to rise through rounding alone.
NOISE = 1e-3
MOST_STEPS = 50
LEAST_DAMPING = 1e-9
FIRST_DAMPING = 1e-3


@dataclass(frozen=True)
class Iterate:
    point: Point
    response: Response
    certificate: Certificate


@dataclass
class Newton:
    steepest: Floats
    """The slopes if no bidder were at a bound. A step against these cannot overshoot, and damping adds a share."""
    hours: float
    seconds: float
    active_set: ActiveSet = field(default_factory=ActiveSet)
    steps: int = 0
    interior_steps: int = 0

    def solve(self, program: Program, respond: Respond, start: Point | None = None) -> Iterate | None:
        """A certified optimum, or None where the method stalls, as it must on a market that has no optimum."""

        def visit(point: Point) -> Iterate:
            response = respond(point.duals[: program.priced])
            return Iterate(point, response, program.certify(point, response))

        cold = start is None
        now = visit(start or Point(np.clip(0.0, program.lower, program.upper), np.zeros_like(program.target)))
        # Where every bidder is written out, a removal moves too many limits to be followed one by one.
        damping, reuse = (1.0, False) if cold else (0.0, program.priced > 0)
        for _ in range(MOST_STEPS):
            point = self._step(program, now, now.response.slopes + damping * self.steepest, reuse)
            if point is None:
                if damping >= 1:
                    return None
                damping = min(1.0, max(100 * damping, FIRST_DAMPING))
                continue
            new = visit(point)
            if is_proven(program, new, self.hours):
                return new
            noise = NOISE * _allowed_gap(program, new, self.hours)
            overshot = not cold and new.certificate.bound > now.certificate.bound + noise
            if overshot:
                new = _lowest_between(now.point, new.point, visit)
            damping /= 10
            if damping < LEAST_DAMPING:
                damping = 0.0
            # A shortened step is no optimum of the hub, and a step that gained nothing would only repeat itself.
            stuck = new.certificate.gap >= now.certificate.gap and new.certificate.bound > now.certificate.bound - noise
            now = new
            cold = False
            reuse = not overshot and not (stuck and reuse)
        return None

    def _step(self, program: Program, now: Iterate, slopes: Floats, reuse: bool) -> Point | None:
        self.steps += 1
        if reuse and (point := self.active_set.step(program, now.point, now.response.kw, slopes)):
            return point
        self.interior_steps += 1
        return interior_step(program, now.point.duals[: program.priced], now.response.kw, slopes, self.seconds)


def _allowed_gap(program: Program, at: Iterate, hours: float) -> float:
    turnover = abs(at.response.utility) + float(abs(program.cost.linear) @ abs(at.point.x))
    return max(GAP / hours, RELATIVE_GAP * turnover)


def is_proven(program: Program, at: Iterate, hours: float) -> bool:
    """Whether the point balances, and no other has more welfare by anything near a cent."""
    balanced = at.certificate.residual_kw <= max(RESIDUAL_KW, RELATIVE_RESIDUAL * program.typical_kw)
    return balanced and at.certificate.gap <= _allowed_gap(program, at, hours)


def _lowest_between(start: Point, end: Point, visit: Callable[[Point], Iterate]) -> Iterate:
    """Halving would hop over the narrow piece of a steep bidder again and again; the lowest point lies inside it."""

    def at(share: float) -> Iterate:
        return visit(Point(start.x + share * (end.x - start.x), start.duals + share * (end.duals - start.duals)))

    with np.errstate(invalid="ignore"):  # The bound may be infinite.
        lowest = minimize_scalar(lambda share: at(share).certificate.bound, bounds=(0, 1), options={"xatol": 1e-6})
    return at(lowest.x)
