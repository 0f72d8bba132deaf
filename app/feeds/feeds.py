"""Listing and removing a market's feeds."""

from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app.auctions.tables import Auction
from app.audit import log
from app.errors import Conflict, NotFound
from app.feeds import bindings
from app.feeds.bindings import BindingView
from app.feeds.feeding import bindings_of
from app.feeds.fields import market_places
from app.feeds.gaps import gap_in, gaps_of, values_on
from app.feeds.tables import Binding, Feed, FeedValue
from app.markets.members import visible_market
from app.markets.tables import Market
from app.paging import Page, Paging, paged
from app.participants.caller import Caller, require_operator
from app.series.options import Quantity
from app.views import View
from solvers.horizon import day_horizon


class FeedView(View):
    name: str
    quantity: Quantity
    starts_at: datetime
    ends_at: datetime
    slots: int
    """How many have a value."""
    uploaded_at: datetime
    bindings: list[BindingView]
    warnings: list[str]
    """What it lacks for auctions that are not yet published, and for the next day that the schedule will open."""


def list_feeds(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[FeedView]:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    query = select(Feed).where(Feed.market_id == market.id)
    return paged(tx, query, [Feed.name], paging, lambda feed: view(tx, market, feed))


def remove(tx: Session, caller: Caller, market_id: UUID, name: str) -> None:
    market = bindings.locked_market(tx, caller, market_id)
    feed = bindings.feed_named(tx, market.id, name)
    if feed is None:
        raise NotFound("this market has no such feed")
    if bound := _bindings(tx, feed):
        raise Conflict(f"the feed is bound to {', '.join(one.field for one in bound)}; remove that binding first")
    tx.execute(delete(FeedValue).where(FeedValue.feed_id == feed.id))
    tx.delete(feed)
    log.record(tx, caller, "feed.removed", market.id, feed=name)


def view(tx: Session, market: Market, feed: Feed) -> FeedView:
    extent = select(func.min(FeedValue.starts_at), func.max(FeedValue.starts_at), func.count())
    first, last, slots = tx.execute(extent.where(FeedValue.feed_id == feed.id)).one()
    bound = _bindings(tx, feed)
    return FeedView(
        name=feed.name,
        quantity=feed.quantity,
        starts_at=first,
        ends_at=last + timedelta(minutes=market.slot_minutes),
        slots=slots,
        uploaded_at=feed.uploaded_at,
        bindings=[bindings.view(binding) for binding in bound],
        warnings=list(dict.fromkeys(_warnings(tx, market, feed, bound))),
    )


def _bindings(tx: Session, feed: Feed) -> list[Binding]:
    return [binding for binding in bindings_of(tx, feed.market_id) if binding.feed_id == feed.id]


def _warnings(tx: Session, market: Market, feed: Feed, bound: list[Binding]) -> list[str]:
    if not bound:
        return ["no auction uses this feed until it is bound to a field"]
    places = market_places(market)
    found = [f"the market's config no longer has {one.field}" for one in bound if one.field not in places]
    lacking = select(Auction).where(Auction.market_id == market.id, Auction.feed_gaps.is_not(None))
    for auction in tx.scalars(
        lacking.where(Auction.state.not_in(("published", "cancelled"))).order_by(Auction.starts_at)
    ):
        found += [gap.message for gap in gaps_of(auction) if gap.feed == feed.name]
    if market.next_delivery_date:
        horizon = day_horizon(market.next_delivery_date, market.timezone, market.slot_minutes)
        values = values_on(tx, feed, horizon)
        found += [gap.message for binding in bound if (gap := gap_in(binding, values, horizon))]
    return found
