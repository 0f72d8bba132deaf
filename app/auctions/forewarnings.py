"""What the mechanism finds odd about an auction's terms, while they can still be mended."""

import json
from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from app.auctions.tables import Auction
from solvers.cases import parse_terms
from solvers.errors import InvalidInput
from solvers.registry import mechanism_named

MENDABLE = ("open", "failed")
MAX_KEPT = 1_024
_kept: dict[tuple[UUID, str], list[str]] = {}


def forewarnings_of(auction: Auction) -> list[str]:
    """They are kept for each config, so that a list of auctions need not parse every one again."""
    if auction.state not in MENDABLE:
        return []
    key = (auction.id, auction.config_sha256)
    found = _kept.get(key)
    if found is None:
        if len(_kept) >= MAX_KEPT:
            _kept.clear()
        found = _kept[key] = _ask_mechanism(auction)
    return found


def load_configs(tx: Session, auctions: Sequence[Auction]) -> None:
    """Fetches in one query all that `forewarnings_of` will need for a list."""
    new = [one.id for one in auctions if one.state in MENDABLE and (one.id, one.config_sha256) not in _kept]
    if new:
        tx.scalars(select(Auction).where(Auction.id.in_(new)).options(undefer(Auction.config))).all()


def _ask_mechanism(auction: Auction) -> list[str]:
    market = auction.market
    mechanism = mechanism_named(market.mechanism)
    try:
        return mechanism.forewarn(parse_terms(mechanism, market.currency, auction.horizon, json.loads(auction.config)))
    except InvalidInput as error:
        return [f"the auction cannot clear with these terms: {error}"]
