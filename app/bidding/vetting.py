"""Validates a bid against its auction, before any lock is taken."""

import json
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.core.errors import Forbidden
from solvers.cases import parse_bid, parse_terms
from solvers.documents import canonical, sha256
from solvers.errors import invalid
from solvers.fields import Role
from solvers.mechanism import Bidder, Measure, Mechanism, Terms
from solvers.registry import mechanism_named

MAX_KEPT_TERMS = 256
_kept_terms: dict[tuple[UUID, str], Terms[Any]] = {}


@dataclass(frozen=True)
class VettedBid:
    text: str
    sha256: str
    measure: Measure
    manager: str | None = None

    def columns(self) -> dict[str, Any]:
        return {
            "document": self.text,
            "sha256": self.sha256,
            "peak_kw": self.measure.peak_kw,
            "price": self.measure.price,
            "manager": self.manager,
        }


def vet(
    mechanism: Mechanism[Any, Any], terms: Terms[Any], bidder: Bidder, max_kw: float | None, document: Any
) -> VettedBid:
    """Parses a bid, holds it against the bidder's role, its cap and the mechanism, and returns the text to store."""
    require_role(mechanism, bidder.role)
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


def require_role(mechanism: Mechanism[Any, Any], role: Role) -> None:
    if role not in mechanism.roles:
        raise Forbidden(f"this market takes bids from {' and '.join(sorted(mechanism.roles))}, not from {role}")


def terms_of(tx: Session, auction_id: UUID, config_sha256: str) -> Terms[Any]:
    """An auction's parsed terms. They are kept for each config, so that a rush of bids shares the mechanism's memo."""
    if kept := _kept_terms.get((auction_id, config_sha256)):
        return kept
    auction = tx.get_one(Auction, auction_id)
    market = auction.market
    terms = parse_terms(mechanism_named(market.mechanism), market.currency, auction.horizon, json.loads(auction.config))
    if len(_kept_terms) >= MAX_KEPT_TERMS:
        _kept_terms.clear()
    # Kept under the hash of what was parsed: the config may have changed since the caller read its hash.
    return _kept_terms.setdefault((auction_id, sha256(auction.config)), terms)
