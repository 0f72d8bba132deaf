"""The question that an agent gets, its answer, and the manager's verdict on that answer."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args

import numpy as np

from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.horizon import Floats, Horizon
from solvers.hub_auction.demands import stack_rows
from solvers.hub_auction.distributed.bidder import Position, update_kw
from solvers.hub_auction.models import HubBid

Verdict = Literal["accepted", "absent", "malformed", "false"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
Seat = tuple[int, dict[Carrier, int]]
"""A bidder's row in the manager's arrays, and the layer of each carrier that it bids for."""

# Room for another machine's arithmetic: a floor, and a share of the bidder's largest kW.
AGREEMENT_KW = 1e-9
AGREEMENT_SHARE = 1e-6
# Far beyond any market, and small enough that no product of these overflows.
LARGEST = 1e60


class Questions(Mapping[str, Any]):
    """By participant. Each is written only when it is looked up."""

    def __init__(self, seats: Mapping[str, Seat], at: Position) -> None:
        self._seats = seats
        self._at = at

    def __getitem__(self, name: str) -> dict[str, Any]:
        row, layers = self._seats[name]
        return {
            key: {carrier: values[layer, row].tolist() for carrier, layer in layers.items()}
            for key, values in vars(self._at).items()
        }

    def __contains__(self, name: object) -> bool:
        return name in self._seats

    def __iter__(self) -> Iterator[str]:
        return iter(self._seats)

    def __len__(self) -> int:
        return len(self._seats)


def answer(bid: HubBid, horizon: Horizon, question: Any) -> dict[str, Any]:
    """Raises InvalidInput for a question that does not fit this bid."""
    if not isinstance(question, dict):
        raise invalid("question", "must be an object")
    asked = {}
    for key in ("prices", "held_kw", "q"):
        if (series := _by_carrier(question.get(key), bid.demands, horizon.slots)) is None:
            carriers = ", ".join(bid.demands) or "none"
            cause = f"must hold {horizon.slots} finite numbers for each carrier of the bid ({carriers}), and no other"
            raise invalid(f"question.{key}", cause)
        asked[key] = series
    if (asked["q"] < 1 / LARGEST).any():
        raise invalid("question.q", "must be above 0")
    kw = update_kw(stack_rows(list(bid.demands.values()), horizon), Position(**asked), horizon.hours)
    return {"kw": dict(zip(bid.demands, kw.tolist(), strict=True))}


def judge(answers: Mapping[str, Any], name: str, seat: Seat, kw: Floats) -> Verdict:
    """`kw` is the manager's own computation, by carrier, bidder and slot."""
    if name not in answers:
        return "absent"
    reply = answers[name]
    (row, layers) = seat
    if not isinstance(reply, dict) or reply.keys() != {"kw"}:
        return "malformed"
    if (claimed_kw := _by_carrier(reply["kw"], layers, kw.shape[-1])) is None:
        return "malformed"
    right_kw = kw[list(layers.values()), row]
    allowed_kw = AGREEMENT_KW + AGREEMENT_SHARE * right_kw.max(axis=1, keepdims=True)
    return "accepted" if (abs(claimed_kw - right_kw) <= allowed_kw).all() else "false"


def _by_carrier(document: Any, carriers: Mapping[Carrier, object], slots: int) -> Floats | None:
    """A row for each carrier, or None for any other JSON."""
    if not isinstance(document, dict) or document.keys() != carriers.keys():
        return None
    rows = [document[carrier] for carrier in carriers]
    # numpy would also take true and "1" for numbers.
    if not all(isinstance(row, list) and len(row) == slots and set(map(type, row)) <= {int, float} for row in rows):
        return None
    try:
        values = np.array(rows, dtype=np.float64).reshape(-1, slots)
    except OverflowError:
        return None
    return values if (abs(values) <= LARGEST).all() else None
