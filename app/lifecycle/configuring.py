"""Makes an auction's config from its own values and the market's feeds. The caller holds the gate's lock."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy.orm import Session

from app.auctions.gaps import Gap
from app.auctions.tables import Auction
from app.bidding import changed_terms, telling
from app.feeds.bindings import bindings_of
from app.feeds.fields import market_places, put_at, series_places, value_at
from app.feeds.filling import fed_config, parsed_config
from app.markets.differences import in_words
from solvers.documents import canonical, sha256
from solvers.errors import InvalidInput
from solvers.fields import Model


def set_config(tx: Session, auction: Auction, config: dict[str, Any], overrides: dict[str, Any] | None = None) -> None:
    """Gives an auction a config, and fills it from the feeds.

    `config` is without feeds. A series to which `overrides` gives a new value is closed to feeds from now on.
    """
    parsed = _parsed(auction, config | (overrides or {}))
    unfed = parsed.document()
    if overrides:
        _note_overrides(auction, config, parsed, unfed)
        unfed = _parsed(auction, unfed).document()
    auction.unfed_config = canonical(unfed)
    take_feeds(tx, auction)


def unfed_config(auction: Auction) -> dict[str, Any]:
    config: dict[str, Any] = json.loads(auction.unfed_config or auction.config)
    return config


def take_feeds(tx: Session, auction: Auction) -> None:
    unfed = auction.unfed_config or auction.config
    own = json.loads(auction.own_fields or "[]")
    bindings = [binding for binding in bindings_of(tx, auction.market.id) if binding.field not in own]
    text, gaps = fed_config(tx, auction.market, auction.horizon, unfed, bindings) if bindings else (unfed, [])
    if auction.id and sha256(text) != auction.config_sha256:
        changed_terms.keep_replaced(tx, auction)
        telling.changed_terms(tx, auction, in_words(json.loads(auction.config), json.loads(text)))
    auction.config = text
    auction.config_sha256 = sha256(text)
    auction.unfed_config = None if text == unfed else unfed
    keep_gaps(auction, gaps)


def _note_overrides(auction: Auction, before: dict[str, Any], parsed: Model, after: dict[str, Any]) -> None:
    """Records which series an operator's change really sets.

    To raise one limit an operator must send every device again, and the prices copied along are no override.
    """
    own = set(json.loads(auction.own_fields or "[]"))
    places = series_places(parsed)
    try:
        earlier = _parsed(auction, before)
        known = series_places(earlier)
        before = earlier.document()
    except InvalidInput:
        # The market's lists need not fit an auction that brings its own.
        known = market_places(auction.market)
    shown = json.loads(auction.config) if auction.config else before
    for field, place in places.items():
        if field in known and value_at(after, place) in (value_at(one, known[field]) for one in (before, shown)):
            put_at(after, place, value_at(before, known[field]))
        else:
            own.add(field)
    auction.own_fields = canonical(sorted(own | (known.keys() - places.keys())))


def _parsed(auction: Auction, config: dict[str, Any]) -> Model:
    return parsed_config(auction.market, auction.horizon, config)


def keep_gaps(auction: Auction, gaps: Sequence[Gap]) -> None:
    auction.feed_gaps = json.dumps([asdict(gap) for gap in gaps]) if gaps else None
