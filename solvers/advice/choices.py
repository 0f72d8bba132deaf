"""Everything that the hub can get from the markets, slot by slot, and the bid that gets it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solvers.advice.curves import market_curves, price_tick
from solvers.advice.pieces import MARGIN_KW, Piece, may_stay_out, pieces_of, signed_limits
from solvers.advice.request import AdviceRequest, Trade
from solvers.errors import CannotClear
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.mechanism import Options


@dataclass(frozen=True)
class Choices:
    pieces: list[Piece]
    """The hub takes at most one in each market and slot: selling and buying at once gains nothing over the net."""
    must_trade: set[tuple[Carrier, int]]
    """Where the network has no dispatch without the hub."""


@dataclass(frozen=True)
class Pick:
    piece: Piece
    kw: float
    price: float
    """Signed as income."""


def choices_for(request: AdviceRequest, options: Options) -> Choices:
    """Kept in the case's memo, since the search and the price-taker both need them."""
    kept = request.case.memo.get("advice")
    if kept is None or kept[0] is not request.trades:
        kept = request.case.memo["advice"] = request.trades, _choices(request, options)
    choices: Choices = kept[1]
    return choices


def _choices(request: AdviceRequest, options: Options) -> Choices:
    tick = price_tick(request)
    nodal = request.case.config.pricing == "nodal"
    pieces = []
    must_trade = set()
    for (carrier, slot), curve in market_curves(request, options).items():
        trades = [trade for trade in request.trades.values() if trade.carrier == carrier]
        found = [piece for trade in trades for piece in pieces_of(curve, trade, slot, tick, nodal)]
        if not may_stay_out(curve):
            must_trade.add((carrier, slot))
        pieces += found
    if not pieces and must_trade:
        raise CannotClear("the network needs the hub, but no bid within the hub's limits would be accepted")
    return Choices(pieces, must_trade)


def by_slot(pieces: Sequence[Piece], trades: Sequence[str], slots: int) -> Any:
    """The matrix that adds up, for each slot, the pieces of these trades."""
    columns = [n for n, piece in enumerate(pieces) if piece.trade in trades]
    places = np.array([[pieces[n].slot for n in columns], columns], dtype=int)
    return sparse.csr_array((np.ones(len(columns)), tuple(places)), shape=(slots, len(pieces)))


def price_budget(trade: Trade) -> float:
    """How far the prices of all slots together may stand above their minimum."""
    if trade.mean_max_price is None:
        return float("inf")
    # Less a trace, so that rounding cannot lift the mean over its limit.
    return max(0.0, float((trade.mean_max_price - trade.min_price - 2e-12).sum()))


def within_budget(request: AdviceRequest, picks: Sequence[Pick]) -> list[Pick]:
    """Where the mean price is limited, the largest quantities keep their price, and the smallest give way."""
    left = {name: price_budget(trade) for name, trade in request.trades.items()}
    kept = []
    for pick in sorted(picks, key=lambda pick: -pick.kw):
        piece = pick.piece
        price = pick.price
        if piece.paid_as_bid:
            worst, _ = signed_limits(request.trades[piece.trade], piece.slot)
            above = min(max(price - worst, 0.0), left[piece.trade])
            left[piece.trade] -= above
            price = worst + above
        kept.append(Pick(piece, pick.kw, price))
    return kept


def income(request: AdviceRequest, picks: Sequence[Pick]) -> float:
    return request.horizon.hours * sum(pick.kw * pick.price for pick in picks)


def traded_kw(request: AdviceRequest, picks: Sequence[Pick]) -> dict[str, Floats]:
    series = {name: request.horizon.array(0) for name in request.trades}
    for pick in picks:
        series[pick.piece.trade][pick.piece.slot] = pick.kw
    return series


def bid_series(request: AdviceRequest, picks: Sequence[Pick]) -> tuple[Mapping[str, Floats], Mapping[str, Floats]]:
    """The prices and the quantities. An empty slot carries the price that is worst for the hub, to spare the mean."""
    prices = {name: (t.min_price if t.sign > 0 else t.max_price).copy() for name, t in request.trades.items()}
    quantities_kw = traded_kw(request, picks)
    for pick in picks:
        piece = pick.piece
        if piece.paid_as_bid:
            prices[piece.trade][piece.slot] = request.trades[piece.trade].sign * pick.price
        if piece.needed:
            quantities_kw[piece.trade][piece.slot] = max(pick.kw, piece.low_kw + MARGIN_KW)
    return prices, quantities_kw
