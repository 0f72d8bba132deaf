"""Changes to a market's feeds. Its open and failed auctions take each one up in the same transaction."""

from datetime import datetime
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.auctions.access import locked_auction
from app.auctions.tables import Auction
from app.bidding import changed_terms
from app.billing import price_doubts, settling
from app.core.database import Database, now
from app.core.errors import NotFound
from app.core.settings import Settings
from app.feeds import bindings, feeds, sources, uploads
from app.feeds.bindings import BindingView, NewBinding, bindings_of, feed_named, locked_market, view
from app.feeds.feeds import FeedView
from app.feeds.services import PRICE_SERVICES, Source
from app.feeds.sources import Token
from app.feeds.uploads import Target, Upload, UploadView
from app.lifecycle.configuring import take_feeds
from app.markets import announcing
from app.markets.members import visible_market
from app.markets.tables import Market
from app.series.options import Quantity
from solvers.errors import invalid


class NewSource(Target, Source):
    token: Token | None = Field(default=None, repr=False)
    """Never shown again. Left out, the stored one stays, unless the service or its host changes."""


def bind(tx: Session, caller: Caller, market_id: UUID, new: NewBinding) -> BindingView:
    """Binds a feed to a field, in place of the field's earlier binding."""
    market = locked_market(tx, caller, market_id)
    feed = feed_named(tx, market.id, new.feed)
    if feed is None:
        raise invalid("feed", f"this market has no feed named '{new.feed}'; upload it first")
    binding = bindings.store(tx, caller, market, feed, new)
    refresh_auctions(tx, market.id)
    return view(binding)


def unbind(tx: Session, caller: Caller, market_id: UUID, field: str) -> None:
    """Removes a binding. Open and failed auctions go back to the config's own values."""
    market = locked_market(tx, caller, market_id)
    binding = next((one for one in bindings_of(tx, market.id) if one.field == field), None)
    if binding is None:
        raise NotFound("no feed is bound to that field")
    audit.record(tx, caller, "feed.unbound", market.id, **dict(view(binding)))
    announcing.new_terms(tx, market, "settings", [f"{field} no longer follows the feed '{binding.feed.name}'"])
    tx.delete(binding)
    tx.flush()
    refresh_auctions(tx, market.id)


def upload(db: Database, caller: Caller, market_id: UUID, content: bytes, wanted: Upload) -> UploadView:
    """Reads a file into a feed, outside the transaction. A preview is the same work, rolled back."""
    require_operator(caller)
    with db.reading() as tx:
        market = visible_market(tx, caller, market_id)
        quantity = uploads.quantity_of_upload(tx, market, wanted)
    series = uploads.read(content, market, quantity, wanted)
    with db.transaction() as tx:
        market = bindings.locked_market(tx, caller, market_id)
        doubts = _doubts(tx, market, wanted, quantity, series.values)
        feed, counts = uploads.store(tx, caller, market, wanted, quantity, series.values, content)
        auctions = refresh_auctions(tx, market.id)
        changed = [auction.delivery_date for auction in auctions]
        warnings = [*doubts, *(text for auction in auctions for text in changed_terms.for_operator(tx, auction))]
        shown = feeds.view(tx, market, feed)
        if wanted.preview:
            tx.rollback()
    return UploadView(
        stored=not wanted.preview,
        feed=shown,
        report=series.report,
        changed_auctions=changed,
        doubts=doubts,
        warnings=warnings,
        **counts,
    )


def set_source(tx: Session, caller: Caller, market_id: UUID, wanted: NewSource, settings: Settings) -> FeedView:
    """A binding holds at once, so that no auction clears on the config's own values while the first fetch fails."""
    market = locked_market(tx, caller, market_id)
    if wanted.service in PRICE_SERVICES and wanted.quantity is None:
        wanted = wanted.model_copy(update={"quantity": "price"})
    feed = uploads.feed_for(tx, market, wanted, uploads.quantity_of_upload(tx, market, wanted))
    source = Source.model_validate(wanted.model_dump(include=set(Source.model_fields)))
    sources.store(tx, caller, market, feed, source, wanted.token, settings)
    uploads.bind(tx, caller, market, feed, wanted)
    refresh_auctions(tx, market.id)
    return feeds.view(tx, market, feed)


def remove_source(tx: Session, caller: Caller, market_id: UUID, name: str) -> None:
    sources.remove(tx, caller, locked_market(tx, caller, market_id), name)


def fetch_soon(tx: Session, caller: Caller, market_id: UUID, name: str) -> FeedView:
    """Leaves a source due at once, unless its service has asked for a pause or a fetch is under way."""
    market = locked_market(tx, caller, market_id)
    row = sources.required(tx, market, name)
    if row.lease_token is None:
        row.put_off(max(now(tx), row.not_before or now(tx)))
    return feeds.view(tx, market, row.feed)


def _doubts(
    tx: Session, market: Market, wanted: Upload, quantity: Quantity, values: dict[datetime, float]
) -> list[str]:
    if feed := feed_named(tx, market.id, wanted.name):
        return uploads.doubts(tx, feed, values)
    scale = 1.0 if wanted.scale is None else wanted.scale
    return (
        price_doubts.of_new_feed(tx, market, [scale * price for price in values.values()])
        if quantity == "price"
        else []
    )


def refresh_auctions(tx: Session, market_id: UUID) -> list[Auction]:
    """Fills the open and failed auctions from the feeds again, and returns those that changed.

    One whose gate has passed stays as it was then, even if it is not yet closed.
    Days that wait for the feeds' prices are settled.
    """
    waiting = select(Auction.id).where(Auction.market_id == market_id, Auction.state.in_(("open", "failed")))
    changed = []
    for auction_id in tx.scalars(waiting.order_by(Auction.starts_at, Auction.id)).all():
        auction = locked_auction(tx, auction_id)
        if auction.state == "failed" or (auction.state == "open" and now(tx) < auction.gate_closes_at):
            before = auction.config_sha256, auction.feed_gaps
            take_feeds(tx, auction)
            if before != (auction.config_sha256, auction.feed_gaps):
                changed.append(auction)
    # After the gates' locks, in the order in which publishing takes them.
    settling.settle_waiting(tx, tx.get_one(Market, market_id))
    return changed
