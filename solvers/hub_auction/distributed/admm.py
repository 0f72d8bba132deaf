"""Algorithm 1, with a q for each bidder, carrier and slot. Arrays are [carriers, bidders, slots]."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands, satisfaction
from solvers.hub_auction.distributed.bidder import Position, reach_kw, update_kw
from solvers.hub_auction.distributed.hub import Hub, Stalled
from solvers.hub_auction.distributed.mixing import Mixer
from solvers.hub_auction.plain import Optimum

# (54) and (55), as root mean squares over the unit of price, so that neither size nor currency matters.
TOLERANCE = 1e-7
# Multiples of the typical price. Prices run away where the market has no schedule.
LEAST_UNIT = 1e-3
RUNAWAY = 1e7
BALANCE_KW = 1e-7
BALANCE_SHARE = 1e-10
# The last dispatch uses this share of q. At 0 it would have no answer where demand is a rounding error over a limit.
STIFFENING = 1e-3
FIRST_Q_SHARE = 0.3
# A new q discards what the mixer has learnt, so it is taken only for a clear cause.
ROUNDS_PER_Q = 5
LOPSIDED = 3.0
MOST_CHANGE = 10.0


@dataclass(frozen=True)
class Round:
    kw: Floats
    hub_prices: Floats
    own_prices: Floats
    primal_residual: float
    dual_residual: float
    welfare: float


class Admm:
    def __init__(self, hub: Hub, demands: dict[Carrier, Demands], hours: float) -> None:
        self._hub = hub
        self._demands = demands
        self._hours = hours
        self._unit = hub.program.typical_price
        q = np.array([_first_q(rows, self._unit, hours) for rows in demands.values()])
        even_kw = np.array([_even_kw(rows, hours) for rows in demands.values()])
        self.position = Position(np.full_like(q, self._unit), even_kw, q)
        self._mixer = Mixer(2 * q.size)
        self._mean_prices = self.position.prices[:, 0]
        self._rounds = 0

    def play(self) -> Round:
        """Everyone's update from the present position."""
        at = self.position
        hours = self._hours
        demands = self._demands.values()
        kw = np.array([update_kw(rows, at.part(n), hours) for n, rows in enumerate(demands)])
        own = at.own_prices(kw)
        hub = self._hub.update(_mean(at.prices, at.q), at.held_kw.sum(axis=1), at.q.sum(axis=1))
        if not abs(hub).max() < RUNAWAY * self._unit:
            raise Stalled("the prices rose without limit")
        # Dear devices that never run can put the typical price far above the real ones.
        unit = np.clip(abs(hub).max(), LEAST_UNIT * self._unit, self._unit)
        parties = kw.shape[1] + 1
        mean = (hub + own.sum(axis=1)) / parties
        apart = np.square(hub - mean).sum() + np.square(own - mean[:, None]).sum()
        moved = np.square(mean - self._mean_prices).sum()
        self._mean_prices = mean
        satisfied = sum(float(satisfaction(rows, x, hours).sum()) for rows, x in zip(demands, kw, strict=True))
        return Round(
            kw,
            hub,
            own,
            primal_residual=float(np.sqrt(apart / (parties * mean.size)) / unit),
            dual_residual=float(np.sqrt(moved / mean.size) / unit),
            welfare=satisfied + self._hub.welfare(hub, kw.sum(axis=1)),
        )

    def settle(self, played: Round) -> Optimum | None:
        """The bidders' schedules as they stand, once (54) and (55) hold and the hub can serve exactly those."""
        if max(played.primal_residual, played.dual_residual) > TOLERANCE:
            return None
        hub = self._hub
        taken_kw = played.kw.sum(axis=1)
        hub.update(played.hub_prices, taken_kw, STIFFENING * self.position.q.sum(axis=1))
        if hub.imbalance_kw(taken_kw) > max(BALANCE_KW, BALANCE_SHARE * hub.program.typical_kw):
            return None
        alone = hub.dispatch()
        kw = dict(zip(self._demands, played.kw, strict=True))
        satisfied = sum(float(satisfaction(rows, kw[c], self._hours).sum()) for c, rows in self._demands.items())
        prices = alone.prices | dict(zip(self._demands, played.hub_prices, strict=True))
        return replace(alone, welfare=alone.welfare + satisfied, kw=kw, prices=prices)

    def advance(self, played: Round) -> None:
        """(48) and (51), and then either a new q or a mix with earlier rounds."""
        at = self.position
        hub = played.hub_prices[:, None]
        plain = Position((hub + played.own_prices) / 2, at.held_kw + at.q * (played.own_prices - hub), at.q)
        self._rounds += 1
        if self._rounds % ROUNDS_PER_Q == 0 and ((factor := _q_factor(at, plain, self._unit)) != 1).any():
            self.position = replace(plain, q=at.q * factor)
            self._mixer = Mixer(2 * at.q.size)
            return
        root = np.sqrt(2 * at.q)
        start, end = (np.append(p.prices * root, p.held_kw / root) for p in (at, plain))
        prices, held_kw = self._mixer.following(start, end).reshape(2, *root.shape)
        self.position = Position(prices / root, held_kw * root, at.q)


def _q_factor(before: Position, after: Position, unit: float) -> Floats:
    """Residual balancing: q rises where the prices disagree by more than they move, and falls where they drift."""
    q = before.q
    floor = q.sum(axis=(1, 2)) * (TOLERANCE * unit / 100) ** 2
    apart = (np.square(after.held_kw - before.held_kw) / (4 * q)).sum(axis=(1, 2)) + floor
    moved = (np.square(after.prices - before.prices) * q).sum(axis=(1, 2)) + floor
    ratio = np.sqrt(apart / moved)[:, None, None]
    return np.where(abs(np.log(ratio)) > np.log(LOPSIDED), np.clip(np.sqrt(ratio), 1 / MOST_CHANGE, MOST_CHANGE), 1.0)


def _first_q(demands: Demands, typical_price: float, hours: float) -> Floats:
    """Near the bidder's own response to a price, so that large and small bidders settle at the same pace."""
    most_kw = reach_kw(demands, hours)
    size_kw = most_kw + 0.05 * most_kw.mean(axis=1, keepdims=True) + 1e-9
    q: Floats = FIRST_Q_SHARE * size_kw / (demands.slope * most_kw + typical_price)
    return q


def _even_kw(demands: Demands, hours: float) -> Floats:
    """The total, spread so that every slot uses the same share of its range."""
    range_kw = reach_kw(demands, hours) - demands.min_kw
    spare_kw = demands.total_kwh / hours - demands.min_kw.sum(axis=1)
    share = np.divide(spare_kw, range_kw.sum(axis=1), out=np.zeros_like(spare_kw), where=range_kw.any(axis=1))
    kw: Floats = demands.min_kw + share[:, None] * range_kw
    return kw


def _mean(values: Floats, q: Floats) -> Floats:
    mean: Floats = (values * q).sum(axis=1) / q.sum(axis=1)
    return mean
