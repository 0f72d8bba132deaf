"""Turns a market's curve into the hub's choices: ranges of quantity over which its best price is a straight line."""

from dataclasses import dataclass, replace
from itertools import pairwise

from solvers.advice.curves import Curve
from solvers.advice.request import Trade
from solvers.horizon import Floats

MARGIN_KW = 0.004
"""Keeps a quantity off an edge at which the market would be infeasible, or its nodal price open to choice."""
NOISE_KW = 1e-3


@dataclass(frozen=True)
class Piece:
    """Prices are signed as income: a purchase at 0.03 has the price -0.03. So more is better, and prices fall."""

    trade: str
    slot: int
    low_kw: float
    high_kw: float
    low_price: float
    """The best price at `low_kw`."""
    high_price: float
    paid_as_bid: bool = True
    """Otherwise the market sets the price, and the hub may as well bid its worst."""
    needed: bool = False
    """The network cannot do with less, so it takes this much at any price."""

    @property
    def slope(self) -> float:
        """How far the price falls for each kW."""
        width_kw = self.high_kw - self.low_kw
        return (self.low_price - self.high_price) / width_kw if width_kw > 0 else 0.0

    def price(self, kw: float) -> float:
        return self.low_price - self.slope * (kw - self.low_kw)

    def part(self, low_kw: float, high_kw: float) -> "Piece":
        low_price = self.price(low_kw)
        high_price = self.price(high_kw)
        return replace(self, low_kw=low_kw, high_kw=high_kw, low_price=low_price, high_price=high_price)

    def kw_at(self, price: float) -> float:
        """The most of this piece that fetches the price, or `low_kw` if none does."""
        if price <= self.high_price:
            return self.high_kw
        return self.low_kw if price >= self.low_price else self.low_kw + (self.low_price - price) / self.slope


def signed_limits(trade: Trade, slot: int) -> tuple[float, float]:
    """The worst and the best price that the hub may bid."""
    worst, best = sorted((trade.sign * float(trade.min_price[slot]), trade.sign * float(trade.max_price[slot])))
    return worst, best


def may_stay_out(curve: Curve) -> bool:
    return bool(curve.kw[0] <= NOISE_KW and curve.kw[-1] >= -NOISE_KW)


def pieces_of(curve: Curve, trade: Trade, slot: int, tick: float, nodal: bool) -> list[Piece]:
    """In order of quantity."""
    kw, price = (trade.sign * series[:: trade.sign] for series in (curve.kw, curve.price))
    worst, best = signed_limits(trade, slot)
    least_kw = float(kw[0])
    pieces = []
    if least_kw > NOISE_KW:
        pieces.append(Piece(trade.name, slot, least_kw, least_kw, best, best, needed=True))
    for (kw0, price0), (kw1, price1) in pairwise(zip(kw.tolist(), price.tolist(), strict=True)):
        if kw1 - max(kw0, 0) <= NOISE_KW or price0 - tick < worst:
            continue
        undercut = 0.0 if nodal else tick
        whole = Piece(trade.name, slot, kw0, kw1, price0 - undercut, price1 - undercut, paid_as_bid=not nodal)
        low_kw = max(kw0, 0.0)
        high_kw = whole.kw_at(worst + tick - undercut)
        if kw0 < least_kw + NOISE_KW and least_kw > NOISE_KW:
            low_kw += MARGIN_KW
        # The hub's own limit counts as a drop too: the curve ends there, and may hide one of the market's.
        if nodal and _ends_in_a_drop(kw, price, kw1, price1, tick):
            high_kw = min(high_kw, kw1 - MARGIN_KW)
        if high_kw <= low_kw:
            continue
        piece = whole.part(low_kw, high_kw)
        capped_kw = low_kw if nodal else piece.kw_at(best)
        if capped_kw > low_kw:
            # Whatever the market would pay, the hub may ask no more, so the capped parts are all one.
            start_kw = pieces.pop().low_kw if pieces else low_kw
            needed = least_kw > NOISE_KW
            pieces.append(Piece(trade.name, slot, start_kw, capped_kw, best, best, needed=needed))
        if capped_kw < high_kw:
            pieces.append(piece.part(capped_kw, high_kw))
    return pieces


def _ends_in_a_drop(kw: Floats, price: Floats, end_kw: float, end_price: float, tick: float) -> bool:
    return bool(price[kw <= end_kw + NOISE_KW].min() < end_price - tick)
