"""Which feed fills which series of a market's config."""

from difflib import get_close_matches
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.core.errors import NotFound
from app.core.views import Page, View
from app.feeds.fields import market_places, quantity_of
from app.feeds.tables import Binding, Feed, WhenMissing
from app.lifecycle.configuring import bindings_of, lock_feeds, refresh_auctions
from app.markets.members import visible_market
from app.markets.tables import Market
from app.series.options import Quantity
from solvers.errors import invalid, printable
from solvers.fields import Model, Name, Number, Sentence

FieldName = Annotated[Sentence, Field(examples=["devices.electricity-grid.import_price"])]


class NewBinding(Model):
    """The field gets the feed's value * scale + offset."""

    field: FieldName
    feed: Name
    scale: Number = 1.0
    offset: Number = 0.0
    """In the field's unit: per kWh for a price."""
    when_missing: WhenMissing = "fail"
    """Whether a slot without a value fails the auction, or keeps the config's own value."""


class BindingView(View):
    field: str
    feed: str
    scale: float
    offset: float
    when_missing: WhenMissing


class FieldView(View):
    field: str
    quantity: Quantity | None
    """Null for a field that is none of these, such as a ratio."""
    binding: BindingView | None


def list_fields(tx: Session, caller: Caller, market_id: UUID) -> Page[FieldView]:
    require_operator(caller)
    bound = {binding.field: view(binding) for binding in bindings_of(tx, market_id)}
    fields = market_places(visible_market(tx, caller, market_id))
    items = [FieldView(field=field, quantity=quantity_of(field), binding=bound.get(field)) for field in fields]
    return Page(items=items, next_cursor=None)


def bind(tx: Session, caller: Caller, market_id: UUID, new: NewBinding) -> BindingView:
    """In place of the field's earlier binding."""
    market = locked_market(tx, caller, market_id)
    feed = feed_named(tx, market.id, new.feed)
    if feed is None:
        raise invalid("feed", f"this market has no feed named '{new.feed}'; upload it first")
    binding = store(tx, caller, market, feed, new)
    refresh_auctions(tx, market.id)
    return view(binding)


def unbind(tx: Session, caller: Caller, market_id: UUID, field: str) -> None:
    """Open and failed auctions go back to the config's own values."""
    market = locked_market(tx, caller, market_id)
    binding = next((one for one in bindings_of(tx, market.id) if one.field == field), None)
    if binding is None:
        raise NotFound("no feed is bound to that field")
    audit.record(tx, caller, "feed.unbound", market.id, **dict(view(binding)))
    tx.delete(binding)
    tx.flush()
    refresh_auctions(tx, market.id)


def store(tx: Session, caller: Caller, market: Market, feed: Feed, new: NewBinding) -> Binding:
    require_field(market, new.field)
    wanted = quantity_of(new.field)
    if wanted not in (None, feed.quantity) and new.scale == 1:
        cause = f"takes {wanted}, but the feed '{feed.name}' holds {feed.quantity}; give a scale that converts it"
        raise invalid("field", cause)
    binding = tx.get(Binding, (market.id, new.field))
    if binding is None or dict(view(binding)) != dict(new):
        binding = binding or Binding(market_id=market.id, field=new.field)
        binding.feed, binding.when_missing = feed, new.when_missing
        binding.scale, binding.offset = new.scale, new.offset
        tx.add(binding)
        audit.record(tx, caller, "feed.bound", market.id, **new.document())
        tx.flush()
    return binding


def require_field(market: Market, field: str) -> None:
    if field not in (known := market_places(market)):
        near = get_close_matches(field, known, n=3, cutoff=0)
        hint = f"the nearest are {', '.join(near)}" if near else "it has none"
        raise invalid("field", f"'{printable(field)}' is no series of this market's config; {hint}")


def locked_market(tx: Session, caller: Caller, market_id: UUID) -> Market:
    require_operator(caller)
    lock_feeds(tx, market_id)
    return visible_market(tx, caller, market_id)


def feed_named(tx: Session, market_id: UUID, name: str) -> Feed | None:
    return tx.scalar(select(Feed).where(Feed.market_id == market_id, Feed.name == name))


def view(binding: Binding) -> BindingView:
    return BindingView(
        field=binding.field,
        feed=binding.feed.name,
        scale=binding.scale,
        offset=binding.offset,
        when_missing=binding.when_missing,
    )
