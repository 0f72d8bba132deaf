"""Validates a bid against its auction, before any lock is taken."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from app.auctions.tables import Auction
from app.core.errors import Forbidden
from solvers.cases import parse_bid, parse_terms
from solvers.documents import canonical, sha256
from solvers.errors import invalid
from solvers.mechanism import Bidder, Measure, Mechanism, Terms
from solvers.registry import mechanism_named


@dataclass(frozen=True)
class VettedBid:
    text: str
    sha256: str
    measure: Measure

    def columns(self) -> dict[str, Any]:
        return {
            "document": self.text,
            "sha256": self.sha256,
            "peak_kw": self.measure.peak_kw,
            "price": self.measure.price,
        }


def vet(
    mechanism: Mechanism[Any, Any], terms: Terms[Any], bidder: Bidder, max_kw: float | None, document: Any
) -> VettedBid:
    if bidder.role not in mechanism.roles:
        raise Forbidden(f"this market takes bids from {' and '.join(sorted(mechanism.roles))}, not from {bidder.role}")
    bid = parse_bid(mechanism, terms, document)
    measure = mechanism.measure(terms, bid)
    # The margin is for the last digits of a sum.
    if max_kw is not None and measure.peak_kw > max_kw * (1 + 1e-9):
        raise invalid(
            "bid", f"reaches {measure.peak_kw:.6g} kW in a slot, and the operator has capped you at {max_kw:g} kW"
        )
    mechanism.vet(terms, bid, bidder)
    text = canonical(bid.model_dump(mode="json", exclude_unset=True))
    return VettedBid(text, sha256(text), measure)


def terms_of(auction: Auction) -> Terms[Any]:
    """Parsed once for each config, so that a rush of bids shares the mechanism's memo."""
    kept = kept_terms(auction.id, auction.config_sha256)
    if not kept:
        market, text = auction.market, auction.config
        terms = parse_terms(mechanism_named(market.mechanism), market.currency, auction.horizon, json.loads(text))
        # The text is loaded later than its hash, and may have been changed in between.
        if sha256(text) != auction.config_sha256:
            return terms
        kept.append(terms)
    return kept[0]


@lru_cache(maxsize=256)
def kept_terms(auction_id: object, config_sha256: str) -> list[Terms[Any]]:
    """Empty until `terms_of` has filled it."""
    return []
