"""Each market's marginal price in each slot, as a function of what the hub gives."""

from dataclasses import dataclass

import numpy as np

from solvers.advice.request import AdviceRequest, Trade
from solvers.advice.tracing import Parametric, trace
from solvers.advice.verify import clear_with
from solvers.errors import CannotClear
from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.mechanism import Options
from solvers.network.linear import KW_PER_MW
from solvers.network.program import Market, Program, market_of
from solvers.numerics.solve import Infeasible

REACH = 1_000.0
"""Curves are traced up to this many times the highest price of the market. Beyond it, the hub counts as needed."""
TICK_DIGITS = 4


@dataclass(frozen=True)
class Curve:
    """The corners of a falling polyline. It ends where the network, or the hub, can go no further."""

    kw: Floats
    """Given by the hub; negative where it buys."""
    price: Floats


def highest_price(request: AdviceRequest) -> float:
    """Among the others' offers and the imports; failing those, among the hub's limits."""
    case = request.case
    horizon = request.horizon
    prices = [order.price for bid in case.bids.values() for order in bid.orders]
    prices += [case.config.power.import_price] if case.config.power else []
    # A last resort at a penalty price must not coarsen the tick of all the ordinary trade.
    highest = sorted(top for series in prices if (top := float(np.abs(horizon.array(series)).max())))
    limit = max(float(np.abs([trade.min_price, trade.max_price]).max()) for trade in request.trades.values())
    return min(highest[-1], 10 * highest[(len(highest) - 1) // 2]) if highest else limit or 1.0


def price_tick(request: AdviceRequest) -> float:
    """By how much a bid undercuts: a power of ten, such as 0.000001 where prices are between 0.01 and 0.1."""
    return float(10.0 ** (np.floor(np.log10(highest_price(request))) - TICK_DIGITS))


def market_curves(request: AdviceRequest, options: Options) -> dict[tuple[Carrier, int], Curve]:
    curves: dict[tuple[Carrier, int], Curve] = {}
    horizon = request.horizon
    usual_price = highest_price(request)
    carriers = [c for c in request.case.config.carriers if any(t.carrier == c for t in request.trades.values())]
    for carrier in carriers:
        market = market_of(request.case, carrier)
        trades = [trade for trade in request.trades.values() if trade.carrier == carrier]
        for slot in range(horizon.slots):
            options.progress("tracing the markets' prices", len(curves), len(carriers) * horizon.slots)
            try:
                curves[carrier, slot] = _curve(market, trades, slot, usual_price)
            except Infeasible:
                cause = f"the {carrier} market has no dispatch at {horizon.label(slot)}, whatever the hub bids"
                raise CannotClear(cause + _why(request, options)) from None
            except CannotClear as error:
                raise CannotClear(f"the {carrier} market at {horizon.label(slot)}: {error}") from None
    return curves


def _why(request: AdviceRequest, options: Options) -> str:
    """The market's own account of the limit that fails, when the hub offers all that it may."""
    orders = [
        {"carrier": t.carrier, "node": t.node, "side": t.side, "max_kw": t.max_kw.tolist(), "price": 0.0}
        for t in request.trades.values()
    ]
    try:
        clear_with(request, {"orders": orders}, options)
    except CannotClear as error:
        return f": {error}"
    return ""


def _curve(market: Market, trades: list[Trade], slot: int, usual_price: float) -> Curve:
    limits_kw = [0.0, *(trade.sign * float(trade.max_kw[slot]) for trade in trades)]
    low_mw = min(limits_kw) / KW_PER_MW
    high_mw = max(limits_kw) / KW_PER_MW
    others = market.program(slot)
    # A hub with no limit to speak of still trades no more than the others can give or take.
    most_mw = 2 * (others.upper.sum() + np.abs(others.equal_to).sum()) + 1
    low_mw = max(low_mw, -most_mw)
    high_mw = min(high_mw, most_mw)
    balance, within = market.withdrawal(trades[0].node)
    program = Program(
        np.r_[others.linear, 0.0],
        np.r_[others.curvature, 0.0],
        np.r_[others.lower, low_mw],
        np.r_[others.upper, high_mw],
        np.c_[others.equalities, -balance],
        others.equal_to,
        np.c_[others.inequalities, -within],
        others.at_most,
    )
    size_mw = np.abs(market.network.load_mw[slot]).sum() + others.upper[: len(market.orders)].sum()
    unit_mw = float(np.clip(min(high_mw - low_mw, size_mw), 1e-2, 100))
    unit_price = usual_price * KW_PER_MW
    reach = REACH * max(1.0, float(np.abs(others.linear).max(initial=0)) / unit_price / 10)
    q, p = trace(_scaled(program, unit_mw, unit_price), reach)
    return Curve(np.clip(q * unit_mw, low_mw, high_mw) * KW_PER_MW, p * usual_price)


def _scaled(program: Program, unit_mw: float, unit_price: float) -> Parametric:
    live = program.live_rows()
    fixed = program.lower == program.upper
    each = np.eye(len(program.linear))
    rows = np.vstack([program.equalities, each[fixed], program.inequalities[live], each[~fixed], -each[~fixed]])
    limits = np.r_[
        program.equal_to, program.upper[fixed], program.at_most[live], program.upper[~fixed], -program.lower[~fixed]
    ]
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths < 1e-12] = 1.0
    return Parametric(
        program.linear / unit_price,
        program.curvature * unit_mw / unit_price,
        rows / lengths[:, None],
        limits / lengths / unit_mw,
        len(program.equal_to) + int(fixed.sum()),
    )
