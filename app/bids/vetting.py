"""Validates a bid against its auction, before any lock is taken."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from app.auctions.tables import Auction
from app.errors import Forbidden
from app.participants.caller import Caller
from solvers.cases import parse_bid, parse_terms
from solvers.documents import canonical, sha256
from solvers.mechanism import Bidder, Terms
from solvers.registry import mechanism_named


@dataclass(frozen=True)
class VettedBid:
    text: str
    config_sha256: str
    """The config that it was vetted against."""


def vet(auction: Auction, terms: Terms[Any], caller: Caller, document: Any) -> VettedBid:
    mechanism = mechanism_named(auction.market.mechanism)
    if caller.role not in mechanism.roles:
        raise Forbidden(f"this market takes bids from {' and '.join(sorted(mechanism.roles))}, not from {caller.role}")
    bid = parse_bid(mechanism, terms, document)
    mechanism.vet(terms, bid, Bidder(caller.name, caller.role))
    return VettedBid(canonical(bid.model_dump(mode="json", exclude_unset=True)), auction.config_sha256)


def terms_of(auction: Auction) -> Terms[Any]:
    """Parsed once for each config, so that a rush of bids shares the mechanism's memo."""
    kept = _kept_terms(auction.id, auction.config_sha256)
    if not kept:
        market, text = auction.market, auction.config
        terms = parse_terms(mechanism_named(market.mechanism), market.currency, auction.horizon, json.loads(text))
        # The text is loaded later than its hash, and may have been changed in between.
        if sha256(text) != auction.config_sha256:
            return terms
        kept.append(terms)
    return kept[0]


@lru_cache(maxsize=256)
def _kept_terms(auction_id: object, config_sha256: str) -> list[Terms[Any]]:
    return []
