"""Which feed fills which series of a market's config."""

from difflib import get_close_matches
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.core.locks import lock
from app.core.views import Page, View
from app.feeds.fields import market_places, quantity_of
from app.feeds.tables import Binding, Feed, WhenMissing
from app.markets import announcing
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


def store(tx: Session, caller: Caller, market: Market, feed: Feed, new: NewBinding) -> Binding:
    require_field(market, new.field)
    wanted = quantity_of(new.field)
    if wanted not in (None, feed.quantity) and new.scale == 1:
        cause = f"takes {wanted}, but the feed '{feed.name}' holds {feed.quantity}; give a scale that converts it"
        raise invalid("field", cause)
    binding = tx.get(Binding, (market.id, new.field))
    if binding is None or dict(view(binding)) != dict(new):
        binding = binding or Binding(market_id=market.id, field=new.field)
        binding.feed = feed
        binding.when_missing = new.when_missing
        binding.scale = new.scale
        binding.offset = new.offset
        tx.add(binding)
        audit.record(tx, caller, "feed.bound", market.id, **new.document())
        change = f"{new.field} follows the feed '{feed.name}', times {new.scale:.10g}, plus {new.offset:.10g}"
        announcing.new_terms(tx, market, "settings", [change])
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


def lock_feeds(tx: Session, market_id: UUID) -> None:
    """Keeps an auction that is opening from missing an upload that is under way. Take it before any gate's lock."""
    lock(tx, f"feeds {market_id}")


def bindings_of(tx: Session, market_id: UUID) -> list[Binding]:
    return list(tx.scalars(select(Binding).where(Binding.market_id == market_id).order_by(Binding.field)))
