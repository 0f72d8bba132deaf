"""The optimum, and the optimum without each bidder."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from solvers.devices.models import Device
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction import plain
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.fast.crowd import Crowd, Response, slot_slopes, total_slopes
from solvers.hub_auction.fast.market import Market
from solvers.hub_auction.fast.newton import Newton
from solvers.hub_auction.fast.program import Point
from solvers.hub_auction.fast.shortcuts import Shortcuts
from solvers.mechanism import Options
from solvers.numerics.solve import Infeasible


class FastSolver:
    def __init__(
        self,
        devices: Sequence[Device],
        demands: dict[Carrier, Demands],
        horizon: Horizon,
        options: Options,
    ) -> None:
        self._devices = devices
        self._demands = demands
        self._horizon = horizon
        self._options = options
        self._bidders = max((len(d.total_kwh) for d in demands.values()), default=0)
        self._market = Market(devices, demands, horizon)
        self._newton: Newton | None = None
        if self._market.program.matrix.nnz:
            steepest = _by_carrier([total_slopes(slot_slopes(d)) for d in self._market.smooth.values()])
            self._newton = Newton(steepest, horizon.hours, options.solver_seconds)
        self._largest_gap = 0.0
        self._certified = 0
        self._solved_plainly = 0

    def optimum(self) -> plain.Optimum:
        """Raises Infeasible or Unbounded, on the plain model's word."""
        return self._base[0]

    def welfare_without_each(self) -> Floats:
        """By bidder; -inf where the others cannot be served without it."""
        welfare = np.full(self._bidders, self.optimum().welfare)
        for bidder in range(self._bidders):
            if any(d.total_kwh[bidder] for d in self._demands.values()):
                welfare[bidder] = self._welfare_without(bidder)
            if (bidder + 1) % max(1, self._bidders // 100) == 0 or bidder + 1 == self._bidders:
                self._options.progress("pricing", bidder + 1, self._bidders)
        return welfare

    def report(self) -> dict[str, Any]:
        """The work so far. The gap is in the auction's currency, and covers the certified answers."""
        return {
            "largest_duality_gap": self._largest_gap,
            "certified": self._certified,
            "solved_plainly": self._solved_plainly,
            "newton_steps": self._newton.steps if self._newton else 0,
            "interior_point_steps": self._newton.interior_steps if self._newton else 0,
        }

    @cached_property
    def _base(self) -> tuple[plain.Optimum, Point | None, list[Crowd]]:
        program = self._market.program
        newton = self._newton
        found = newton.solve(program, lambda p: _joined([c.total for c in self._crowds(p)])) if newton else None
        if newton is None or found is None:
            self._solved_plainly += 1
            optimum = plain.optimum(self._devices, self._demands, self._horizon, self._options.solver_seconds)
            return optimum, None, self._crowds(np.array([optimum.prices[carrier] for carrier in self._market.smooth]))
        self._count(found.certificate.gap)
        crowds = self._crowds(found.point.duals[: program.priced])
        kw = {carrier: crowd.kw for carrier, crowd in zip(self._market.smooth, crowds, strict=True)}
        return self._market.optimum(found.point, kw), found.point, crowds

    def _welfare_without(self, bidder: int) -> float:
        _, start, crowds = self._base

        def respond(prices: Floats) -> Response:
            return _joined([c.without(bidder, p) for c, p in zip(crowds, self._split(prices), strict=True)])

        found = self._shortcuts.without(bidder, respond)
        if found is None and self._newton:
            found = self._newton.solve(self._market.program_without(bidder), respond, start)
        if found:
            self._count(found.certificate.gap)
            return self._horizon.hours * found.certificate.welfare
        self._solved_plainly += 1
        try:
            return plain.welfare_without(
                self._devices, self._demands, self._horizon, bidder, self._options.solver_seconds
            )
        except Infeasible:
            return -np.inf

    @cached_property
    def _shortcuts(self) -> Shortcuts:
        _, start, crowds = self._base
        slopes = _joined([crowd.total for crowd in crowds]).slopes
        return Shortcuts(self._devices, self._demands, self._horizon, self._market, start, slopes)

    def _crowds(self, prices: Floats) -> list[Crowd]:
        smooth = self._market.smooth.values()
        return [Crowd(d, p, self._horizon.hours) for d, p in zip(smooth, self._split(prices), strict=True)]

    def _split(self, prices: Floats) -> Floats:
        return prices.reshape(-1, self._horizon.slots)

    def _count(self, gap_per_hour: float) -> None:
        self._certified += 1
        self._largest_gap = max(self._largest_gap, self._horizon.hours * gap_per_hour)


def _joined(parts: list[Response]) -> Response:
    kw = np.array([part.kw for part in parts]).ravel()
    return Response(kw, sum(part.utility for part in parts), _by_carrier([part.slopes for part in parts]))


def _by_carrier(blocks: list[Floats]) -> Floats:
    """Block-diagonal, at a tenth of the cost of scipy's general function."""
    slots = len(blocks[0]) if blocks else 0
    whole = np.zeros((len(blocks) * slots,) * 2)
    for n, block in enumerate(blocks):
        whole[n * slots : (n + 1) * slots, n * slots : (n + 1) * slots] = block
    return whole
