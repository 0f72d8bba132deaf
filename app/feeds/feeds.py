"""Listing and removing a market's feeds."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.auctions.gaps import gaps_of
from app.auctions.tables import Auction
from app.core.errors import Conflict, NotFound
from app.core.views import Page, Paging, View, paged
from app.feeds import bindings, sources
from app.feeds.bindings import BindingView, bindings_of
from app.feeds.fields import market_places
from app.feeds.gaps import gap_in, values_of_all
from app.feeds.sources import SourceView
from app.feeds.tables import Binding, Feed, FeedSource, FeedValue
from app.markets.members import visible_market
from app.markets.tables import Market
from app.series.options import Quantity
from solvers.horizon import day_horizon
from solvers.registry import mechanism_named

UNUSED = "no auction uses this feed until it is bound to a field"
ONLY_FOR_SITES = "this feed is bound to no field, so it serves only the bids of sites without a meter history"


class FeedView(View):
    name: str
    quantity: Quantity
    starts_at: datetime
    ends_at: datetime
    slots: int
    """How many have a value. With none, the feed starts and ends when it was made."""
    uploaded_at: datetime
    bindings: list[BindingView]
    warnings: list[str]
    """What it lacks for auctions that are not yet published, and for the next day that the schedule will open."""
    source: SourceView | None = None
    """Where it fetches itself."""


def list_feeds(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[FeedView]:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    query = select(Feed).where(Feed.market_id == market.id)
    found: Page[Any] = paged(tx, query, [Feed.name], paging, lambda feed: feed)
    return Page(items=_views(tx, market, found.items), next_cursor=found.next_cursor)


def remove(tx: Session, caller: Caller, market_id: UUID, name: str) -> None:
    market = bindings.locked_market(tx, caller, market_id)
    feed = bindings.feed_named(tx, market.id, name)
    if feed is None:
        raise NotFound("this market has no such feed")
    if bound := _bindings(tx, feed):
        raise Conflict(f"the feed is bound to {', '.join(one.field for one in bound)}; remove that binding first")
    tx.execute(delete(FeedValue).where(FeedValue.feed_id == feed.id))
    tx.delete(feed)
    audit.record(tx, caller, "feed.removed", market.id, feed=name)


def view(tx: Session, market: Market, feed: Feed) -> FeedView:
    return _views(tx, market, [feed])[0]


def _views(tx: Session, market: Market, feeds: list[Feed]) -> list[FeedView]:
    extent = select(FeedValue.feed_id, func.min(FeedValue.starts_at), func.max(FeedValue.starts_at), func.count())
    extent = extent.where(FeedValue.feed_id.in_([feed.id for feed in feeds])).group_by(FeedValue.feed_id)
    extents = {feed_id: (first, last, slots) for feed_id, first, last, slots in tx.execute(extent)}
    bound = bindings_of(tx, market.id)
    warnings = _warnings(tx, market, feeds, bound)
    fetched = select(FeedSource).where(FeedSource.feed_id.in_([feed.id for feed in feeds]))
    by_feed = {source.feed_id: source for source in tx.scalars(fetched)}
    step = timedelta(minutes=market.slot_minutes)
    views = []
    for feed in feeds:
        first, last, slots = extents.get(feed.id, (feed.uploaded_at, feed.uploaded_at - step, 0))
        source = by_feed.get(feed.id)
        own = [bindings.view(binding) for binding in bound if binding.feed_id == feed.id]
        lacks = list(dict.fromkeys(warnings[feed.name])) if own else [_unbound(market, feed)]
        views.append(
            FeedView(
                name=feed.name,
                quantity=feed.quantity,
                starts_at=first,
                ends_at=last + step,
                slots=slots,
                uploaded_at=feed.uploaded_at,
                bindings=own,
                warnings=[*sources.warnings(source, market), *lacks] if source else lacks,
                source=sources.view(source) if source else None,
            )
        )
    return views


def _unbound(market: Market, feed: Feed) -> str:
    serves_sites = feed.quantity in ("temperature", "irradiance") and mechanism_named(market.mechanism).from_site
    return ONLY_FOR_SITES if serves_sites else UNUSED


def _bindings(tx: Session, feed: Feed) -> list[Binding]:
    return [binding for binding in bindings_of(tx, feed.market_id) if binding.feed_id == feed.id]


def _warnings(tx: Session, market: Market, feeds: list[Feed], bound: list[Binding]) -> dict[str, list[str]]:
    """By the feed's name."""
    found: dict[str, list[str]] = defaultdict(list)
    if not bound:
        return found
    places = market_places(market)
    for binding in bound:
        if binding.field not in places:
            found[binding.feed.name].append(f"the market's config no longer has {binding.field}")
    lacking = select(Auction).where(Auction.market_id == market.id, Auction.feed_gaps.is_not(None))
    lacking = lacking.where(Auction.state.not_in(("published", "cancelled")))
    for auction in tx.scalars(lacking.order_by(Auction.starts_at)):
        for gap in gaps_of(auction):
            found[gap.feed].append(gap.message)
    if market.next_delivery_date:
        horizon = day_horizon(market.next_delivery_date, market.timezone, market.slot_minutes)
        values = values_of_all(tx, feeds, horizon)
        for binding in bound:
            if binding.feed_id in values and (coming := gap_in(binding, values[binding.feed_id], horizon)):
                found[coming.feed].append(coming.message)
    return found
