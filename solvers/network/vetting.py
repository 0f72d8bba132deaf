"""Measures a bid, and refuses the orders that a network, a bidder's role or its assigned nodes do not allow."""

from collections.abc import Iterator
from itertools import chain, islice

from solvers.bids.sizes import measure_of
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem
from solvers.mechanism import Bidder, Measure, Terms
from solvers.network.models import NetworkBid, NetworkCase, NetworkConfig


def fit(terms: Terms[NetworkConfig], bid: NetworkBid) -> None:
    _refuse_any(_misplaced(terms.config, bid))


def vet(terms: Terms[NetworkConfig], bid: NetworkBid, bidder: Bidder) -> None:
    buying = (
        Problem(f"orders[{n}].side", "a producer may only sell")
        for n, order in enumerate(bid.orders)
        if order.side == "buy" and bidder.role == "producer"
    )
    _refuse_any(chain(buying, _unassigned(terms.config, bid, bidder.name)))


def require_assigned(case: NetworkCase) -> None:
    """For a case file, and for bids that arrived before the assignments were changed."""
    _refuse_any(
        Problem(f"bids[{n}].{problem.field}", problem.cause)
        for n, (name, bid) in enumerate(case.bids.items())
        for problem in _unassigned(case.config, bid, name)
    )


def _misplaced(config: NetworkConfig, bid: NetworkBid) -> Iterator[Problem]:
    buses = set(config.power.names) if config.power else set()
    outflows = config.heat.outflows_kg_s if config.heat else {}
    for n, order in enumerate(bid.orders):
        field = f"orders[{n}].node"
        node = order.node
        if config.network(order.carrier) is None:
            yield Problem(f"orders[{n}].carrier", f"this market has no {order.carrier} network")
        elif order.carrier == "electricity":
            if node not in buses:
                yield Problem(field, f"the feeder has no bus '{node}'")
        elif node not in outflows:
            yield Problem(field, f"the heat network has no node '{node}'")
        elif order.side == "sell" and outflows[node] <= 0:
            yield Problem(field, f"node '{node}' is no source: it sends out no more water than it receives")
        elif order.side == "buy" and outflows[node] >= 0:
            yield Problem(field, f"node '{node}' is no load: it keeps no water to take heat from")


def _unassigned(config: NetworkConfig, bid: NetworkBid, name: str) -> Iterator[Problem]:
    if config.assignments is None:
        return
    for n, order in enumerate(bid.orders):
        if order.node not in (nodes := config.assignments.get(name, {}).get(order.carrier, [])):
            own = ", ".join(f"'{node}'" for node in nodes[:10]) or "none"
            cause = f"{order.carrier} node '{order.node}' is not assigned to {name}, who has {own}"
            yield Problem(f"orders[{n}].node", cause)


def _refuse_any(problems: Iterator[Problem]) -> None:
    if found := list(islice(problems, MOST_PROBLEMS)):
        raise InvalidInput(*found)


def measure(terms: Terms[NetworkConfig], bid: NetworkBid) -> Measure:
    return measure_of((((o.carrier, o.side), o.max_kw) for o in bid.orders), (order.price for order in bid.orders))
