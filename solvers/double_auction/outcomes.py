"""What became of each order, and why."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from solvers.bids.orders import OrderStatus
from solvers.double_auction.book import Row
from solvers.double_auction.slots import Cleared

Verdict = tuple[OrderStatus, str]
EMPTY: Verdict = ("empty", "The order is for no lots.")
FILLED: Verdict = ("filled", "Every lot traded.")
REMOVED: Verdict = ("removed_by_trade_reduction", "It was among its bundle's lowest winning bids, which do not trade.")
REST_REMOVED: Verdict = ("partly_filled", "Trade reduction removed the other lots.")
REST_UNMATCHED: Verdict = ("partly_filled", "The other lots found no match at this price.")
REST_BOTH: Verdict = ("partly_filled", "Trade reduction removed some lots, and the others found no match.")
TIED: Verdict = ("priced_out", "Orders at the same price were received earlier.")
UNMATCHED: Verdict = ("priced_out", "It found no match at this price.")
ALONE: Verdict = ("priced_out", "No order in this slot was on the other side of a carrier in its bundle.")
# For each bundle, and each carrier in it, the bundles on the other side of that carrier.
_TAKE_POWER = (0, 4, 6)
_GIVE_POWER = (1, 5, 7)
_TAKE_HEAT = (2, 4, 7)
_GIVE_HEAT = (3, 5, 6)
_NEEDS = (
    (_GIVE_POWER,),
    (_TAKE_POWER,),
    (_GIVE_HEAT,),
    (_TAKE_HEAT,),
    (_GIVE_POWER, _GIVE_HEAT),
    (_TAKE_POWER, _TAKE_HEAT),
    (_GIVE_POWER, _TAKE_HEAT),
    (_TAKE_POWER, _GIVE_HEAT),
)


def outcome(verdict: Verdict, filled: int = 0, price: float | None = None) -> dict[str, Any]:
    return {"status": verdict[0], "lots_filled": filled, "price": price, "reason": verdict[1]}


def outcomes(slot: Cleared, scale: int, pricing: str) -> Iterator[tuple[Row, dict[str, Any]]]:
    winning_orders: Counter[int] = Counter()
    if pricing == "vcg":
        for ladder, lots in zip(slot.book, slot.traded, strict=True):
            winning_orders.update(row.bidder for row, filled in ladder.fills(lots) if filled)
    for b, ladder in enumerate(slot.book):
        last_ticks = ladder.ticks_of(slot.best[b]) if slot.best[b] else None
        lost = UNMATCHED if all(any(slot.book[other].lots for other in side) for side in _NEEDS[b]) else ALONE
        price = None if (ticks := slot.prices[b]) is None else ticks / scale
        for (row, filled), (_, won) in zip(ladder.fills(slot.traded[b]), ladder.fills(slot.best[b]), strict=True):
            if not filled:
                yield row, outcome(REMOVED if won else TIED if row.ticks == last_ticks else lost)
                continue
            if pricing == "vcg":
                # A Clarke payment is for all that a bidder trades in the slot, and has no split between orders.
                price = slot.payments[row.bidder] / (scale * filled) if winning_orders[row.bidder] == 1 else None
            yield row, outcome(_verdict(row.lots, won, filled), filled, price)


def _verdict(lots: int, won: int, filled: int) -> Verdict:
    if filled == lots:
        return FILLED
    return REST_REMOVED if won == lots else REST_UNMATCHED if won == filled else REST_BOTH
