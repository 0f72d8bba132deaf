"""Newton's method on the prices, damped so that the dual function falls at every step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solvers.horizon import Floats
from solvers.hub_auction.fast.active_set import ActiveSet
from solvers.hub_auction.fast.crowd import Response
from solvers.hub_auction.fast.interior import interior_step
from solvers.hub_auction.fast.program import Certificate, Point, Program

Respond = Callable[[Floats], Response]

# Each limit is the absolute figure, or the relative one where the numbers are too large for it to be resolved.
GAP, RELATIVE_GAP = 1e-6, 1e-11
RESIDUAL_KW, RELATIVE_RESIDUAL = 1e-8, 1e-11
MOST_STEPS = 50
MOST_HALVINGS = 20
LEAST_DAMPING, FIRST_DAMPING = 1e-9, 1e-3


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
    active_set: ActiveSet | None = None
    steps: int = 0
    interior_steps: int = 0

    def solve(self, program: Program, respond: Respond, start: Point | None = None) -> Iterate | None:
        """A certified optimum, or None where the method stalls, as it must on a market that has no optimum."""

        def visit(point: Point) -> Iterate:
            response = respond(point.duals[: program.priced])
            return Iterate(point, response, program.certify(point, response))

        cold = start is None
        now = visit(start or Point(np.clip(0.0, program.lower, program.upper), np.zeros_like(program.target)))
        damping, reuse = (1.0, False) if cold else (0.0, True)
        for _ in range(MOST_STEPS):
            point = self._step(program, now, now.response.slopes + damping * self.steepest, reuse)
            if point is None:
                if damping >= 1:
                    return None
                damping = min(1.0, max(100 * damping, FIRST_DAMPING))
                continue
            new = visit(point)
            if self._proven(program, new):
                return new
            noise = self._allowed_gap(program, new)
            halvings = 0
            while not cold and new.certificate.bound > now.certificate.bound + noise:
                if (halvings := halvings + 1) > MOST_HALVINGS:
                    return None
                new = visit(Point((now.point.x + new.point.x) / 2, (now.point.duals + new.point.duals) / 2))
            damping = min(1.0, max(4 * damping, FIRST_DAMPING)) if halvings else damping / 10
            damping *= damping >= LEAST_DAMPING
            # A shortened step is no optimum of the hub, and a step that gained nothing would only repeat itself.
            stuck = new.certificate.gap >= now.certificate.gap and new.certificate.bound > now.certificate.bound - noise
            now, cold, reuse = new, False, not halvings and not (stuck and reuse)
        return None

    def _step(self, program: Program, now: Iterate, slopes: Floats, reuse: bool) -> Point | None:
        self.steps += 1
        if reuse:
            active_set = self.active_set or ActiveSet(program, slopes)
            if point := active_set.step(program, now.point, now.response.kw, slopes):
                return point
        self.interior_steps += 1
        return interior_step(program, now.point.duals[: program.priced], now.response.kw, slopes, self.seconds)

    def _allowed_gap(self, program: Program, at: Iterate) -> float:
        turnover = abs(at.response.utility) + float(abs(program.cost.linear) @ abs(at.point.x))
        return max(GAP / self.hours, RELATIVE_GAP * turnover)

    def _proven(self, program: Program, at: Iterate) -> bool:
        balanced = at.certificate.residual_kw <= max(RESIDUAL_KW, RELATIVE_RESIDUAL * program.typical_kw)
        return balanced and at.certificate.gap <= self._allowed_gap(program, at)
