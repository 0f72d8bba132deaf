"""The hub's part of a round. It sees the bidders' sums only."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.devices.models import Device
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.fast.active_set import ActiveSet
from solvers.hub_auction.fast.interior import interior_step
from solvers.hub_auction.fast.market import Market
from solvers.hub_auction.fast.program import Point
from solvers.hub_auction.plain import Optimum


class Stalled(Exception):
    """The rounds cannot reach an allocation. The message says why, and names no bidder."""


class Hub:
    """Arrays are [carriers with bids, slots]."""

    def __init__(
        self, devices: Sequence[Device], demands: dict[Carrier, Demands], horizon: Horizon, seconds: float
    ) -> None:
        self._market = Market(devices, {carrier: rows.rows(slice(0)) for carrier, rows in demands.items()}, horizon)
        program = self._market.program
        self._horizon = horizon
        self._seconds = seconds
        costs = abs(program.cost.linear)
        prices = costs if costs.any() else np.concatenate([rows.value.ravel() for rows in demands.values()])
        mean_kw = max(rows.total_kwh.sum() for rows in demands.values()) / (horizon.hours * horizon.slots)
        own_kw = abs(program.target[: len(demands) * horizon.slots]).max()
        self.program = replace(
            program,
            priced=len(demands) * horizon.slots,
            typical_kw=float(max(mean_kw, own_kw)) or 1.0,
            # A power of two, so that a bidder's q gives away nobody's price.
            typical_price=float(2 ** np.round(np.log2(np.median(prices[prices > 0])))) if prices.any() else 1.0,
        )
        self._point: Point | None = None
        self._slopes = np.empty((0, 0))
        self._active_set = ActiveSet()

    def update(self, prices: Floats, held_kw: Floats, q: Floats) -> Floats:
        """(49) and (50): the hub's prices when it serves a demand of held_kw - 2 q (its prices - prices)."""
        program = self.program
        slopes = 2 * q.ravel()
        last = self._point
        if not np.array_equal(slopes, self._slopes.diagonal()):
            self._slopes = np.diag(slopes)
            self._active_set = ActiveSet()
        point = None
        if last is not None:
            kw = held_kw.ravel() - slopes * (last.duals[: program.priced] - prices.ravel())
            point = self._active_set.step(program, last, kw, self._slopes)
        self._point = point or interior_step(program, prices.ravel(), held_kw.ravel(), self._slopes, self._seconds)
        if self._point is None:
            raise Stalled("the hub found no schedule in a round")
        return self._point.duals[: program.priced].reshape(prices.shape)

    def imbalance_kw(self, taken_kw: Floats) -> float:
        assert self._point is not None
        return float(abs(self.program.residual(self._point.x, taken_kw.ravel())).max())

    def welfare(self, prices: Floats, taken_kw: Floats) -> float:
        """Utility less cost, with whatever is not supplied yet bought at `prices`."""
        assert self._point is not None
        surplus_kw = self.program.residual(self._point.x, taken_kw.ravel())[: self.program.priced]
        return self._horizon.hours * (float(prices.ravel() @ surplus_kw) - self.program.cost(self._point.x))

    def dispatch(self) -> Optimum:
        """The last schedule, as an optimum with no bidders in it."""
        assert self._point is not None
        return self._market.optimum(self._point, {})
