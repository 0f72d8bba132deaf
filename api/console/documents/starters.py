"""A small sample bid that a market would accept, for someone who has not bid yet."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from app.bidding.targets import Target
from solvers.errors import InvalidInput

SAMPLE_BIDDERS = 4
MOST_TRIES = 12


def starter(target: Target) -> dict[str, Any]:
    """Empty where nothing of the mechanism's example fits this market and this bidder."""
    return next((bid for bid in islice(_single_entries(target), MOST_TRIES) if fits(target, bid)), {})


def fits(target: Target, bid: dict[str, Any]) -> bool:
    try:
        target.vet(bid)
    except InvalidInput:
        return False
    return True


def _single_entries(target: Target) -> Iterator[dict[str, Any]]:
    """One order, device or demand of each sort."""
    seen = set()
    for bid in reversed(target.mechanism.example(target.terms.horizon, SAMPLE_BIDDERS, 0)["bids"]):
        for key, entries in bid.items():
            if isinstance(entries, dict):
                yield from ({key: {name: entry}} for name, entry in entries.items())
            for entry in entries if isinstance(entries, list) else ():
                if (sort := _sort(entry)) not in seen:
                    seen.add(sort)
                    yield {key: [entry]}


def _sort(entry: dict[str, Any]) -> tuple[object, ...]:
    """Its words, and which of its numbers are negative."""
    return tuple(value if isinstance(value, str) else isinstance(value, int) and value < 0 for value in entry.values())
