"""What the mechanism finds odd about an auction's terms, while they can still be mended."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session, object_session, undefer

from app.auctions.tables import Auction
from app.markets import members
from solvers.cases import parse_terms
from solvers.errors import InvalidInput
from solvers.explain.figures import listed
from solvers.registry import mechanism_named

MENDABLE = ("open", "failed")
MAX_KEPT = 1_024


@dataclass(frozen=True)
class _Found:
    warnings: list[str]
    payers: Sequence[str] = ()


_kept: dict[tuple[UUID, str], _Found] = {}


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
    if not found.payers or (tx := object_session(auction)) is None:
        return found.warnings
    known = members.ids_by_name(tx, auction.market_id)
    strangers = [name for name in found.payers if name not in known]
    return [*found.warnings, about_strangers(strangers)] if strangers else found.warnings


def about_strangers(names: Sequence[str]) -> str:
    who = listed([f"'{name}'" for name in names])
    return f"the terms bill a load to someone who is no member of this market: {who}; add the member, or mend the name"


def load_configs(tx: Session, auctions: Sequence[Auction]) -> None:
    """Fetches in one query all that `forewarnings_of` will need for a list."""
    new = [one.id for one in auctions if one.state in MENDABLE and (one.id, one.config_sha256) not in _kept]
    if new:
        tx.scalars(select(Auction).where(Auction.id.in_(new)).options(undefer(Auction.config))).all()


def _ask_mechanism(auction: Auction) -> _Found:
    market = auction.market
    mechanism = mechanism_named(market.mechanism)
    try:
        terms = parse_terms(mechanism, market.currency, auction.horizon, json.loads(auction.config))
        return _Found(mechanism.forewarn(terms), mechanism.payers(terms.config))
    except InvalidInput as error:
        return _Found([f"the auction cannot clear with these terms: {error}"])
