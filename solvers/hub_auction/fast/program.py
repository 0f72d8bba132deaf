"""The hub's side of the market as one quadratic program, and the certificate of an answer."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers.horizon import Floats
from solvers.hub_auction.fast.crowd import Response
from solvers.numerics.matrices import Quadratic

# Relative to the program's typical price. Below this a reduced cost is a solver's rounding.
PRICE_ROUNDING = 1e-9


@dataclass(frozen=True)
class Point:
    x: Floats
    duals: Floats
    """One for each row. Those of the balances are the prices."""


@dataclass(frozen=True)
class Certificate:
    """Money is per hour."""

    welfare: float
    bound: float
    """The dual function: no schedule has more welfare."""
    gap: float
    """Bound less welfare, with every row's residual counted against the answer."""
    residual_kw: float


@dataclass(frozen=True)
class Program:
    """Minimise cost(x) within the bounds, with matrix @ x = target, plus the bidders' kW in the first rows."""

    cost: Quadratic
    lower: Floats
    upper: Floats
    matrix: sparse.csc_array
    transposed: sparse.csr_array
    target: Floats
    priced: int
    """How many rows are balances that bidders draw on."""
    slots: int
    typical_kw: float
    typical_price: float

    def residual(self, x: Floats, demand_kw: Floats) -> Floats:
        residual: Floats = self.matrix @ x - self.target
        residual[: self.priced] -= demand_kw
        return residual

    def reduced_cost(self, point: Point) -> Floats:
        reduced: Floats = self.cost.linear + self.cost.curvature * point.x - self.transposed @ point.duals
        return reduced

    def certify(self, point: Point, response: Response) -> Certificate:
        """`response` is the bidders' best at the point's prices, so they add nothing to the gap."""
        residual = self.residual(point.x, response.kw)
        welfare = response.utility - self.cost(point.x)
        regret = self._regret(point)
        return Certificate(
            welfare,
            bound=welfare + regret + float(point.duals @ residual),
            gap=regret + float(abs(point.duals) @ abs(residual)),
            residual_kw=float(abs(residual).max(initial=0.0)),
        )

    def _regret(self, point: Point) -> float:
        """What the hub would gain by choosing each variable freely at the point's duals."""
        reduced = self.reduced_cost(point)
        curvature = self.cost.curvature
        # Rounding would make an unlimited grid or vent worth infinitely much, so it counts over the largest flow only.
        rounding = abs(reduced) <= PRICE_ROUNDING * self.typical_price
        reach = np.where(rounding, max(self.typical_kw, abs(point.x).max(initial=0.0)), np.inf)
        move = np.divide(-reduced, curvature, out=np.copysign(reach, -reduced), where=curvature > 0)
        move = np.clip(move, self.lower - point.x, self.upper - point.x)
        return float(-(reduced + curvature * move / 2) @ move) if np.isfinite(move).all() else np.inf
