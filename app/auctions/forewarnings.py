"""What the mechanism finds odd about an auction's terms, while they can still be mended."""

import json
from uuid import UUID

from app.auctions.tables import Auction
from solvers.cases import parse_terms
from solvers.errors import InvalidInput
from solvers.registry import mechanism_named

MAX_KEPT = 1_024
_kept: dict[tuple[UUID, str], list[str]] = {}


def forewarnings_of(auction: Auction) -> list[str]:
    """They are kept for each config, so that a list of auctions need not load and parse every one."""
    if auction.state not in ("open", "failed"):
        return []
    key = (auction.id, auction.config_sha256)
    found = _kept.get(key)
    if found is None:
        if len(_kept) >= MAX_KEPT:
            _kept.clear()
        found = _kept[key] = _ask_mechanism(auction)
    return found


def _ask_mechanism(auction: Auction) -> list[str]:
    market = auction.market
    mechanism = mechanism_named(market.mechanism)
    try:
        return mechanism.forewarn(parse_terms(mechanism, market.currency, auction.horizon, json.loads(auction.config)))
    except InvalidInput as error:
        return [f"the auction cannot clear with these terms: {error}"]
