"""Stores the values of an uploaded file in a feed."""

import hashlib
from datetime import date, datetime
from statistics import fmean
from typing import Annotated, Self

from pydantic import Field, model_validator
from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller
from app.core.database import now
from app.core.doubts import is_far_above, is_far_off
from app.core.views import View
from app.feeds import bindings
from app.feeds.bindings import FieldName, NewBinding
from app.feeds.feeds import FeedView
from app.feeds.fields import quantity_of
from app.feeds.tables import Binding, Feed, FeedValue, WhenMissing
from app.markets.tables import Market
from app.series.options import Quantity, SeriesOptions, SeriesReport
from app.series.reader import FileSeries, read_series
from solvers.errors import invalid
from solvers.fields import Model, Name, refuse
from solvers.limits import LARGEST_NUMBER

Figure = Annotated[float, Field(allow_inf_nan=False, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
SLOTS_OF_HISTORY = 3_000
BINDING_TERMS = {"scale", "offset", "when_missing"}


class Target(Model):
    """The feed that gets some values, and what it is to fill."""

    name: Name
    """The feed's. A new name makes a new feed."""
    quantity: Quantity | None = None
    """Needed only where neither the feed nor `field` says what the file holds."""
    field: FieldName | None = None
    """Binds the feed to this series. Where it is bound already, the terms that are left out stay."""
    scale: Figure | None = None
    offset: Figure | None = None
    when_missing: WhenMissing | None = None

    @model_validator(mode="after")
    def _terms_need_a_field(self) -> Self:
        for term in sorted(BINDING_TERMS):
            if self.field is None and getattr(self, term) is not None:
                refuse(term, "belongs to a binding; give its field too")
        return self


class Upload(Target, SeriesOptions):
    preview: bool = False
    """Answer as the upload would, and store nothing."""


class UploadView(View):
    stored: bool
    """False for a preview."""
    feed: FeedView
    report: SeriesReport
    added_slots: int
    changed_slots: int
    """Those that held another value before."""
    changed_auctions: list[date]
    """The delivery dates of the open and failed auctions that take something up."""
    doubts: list[str] = []  # noqa: RUF012
    """Values that are far from the feed's or the market's history. They are among the warnings too."""
    warnings: list[str] = []  # noqa: RUF012


def read(content: bytes, market: Market, quantity: Quantity, options: SeriesOptions) -> FileSeries:
    series = read_series(content, quantity, market.timezone, market.slot_minutes, options)
    if series.currency not in (None, market.currency):
        raise invalid("file", f"holds prices in {series.currency}, but this market trades in {market.currency}")
    return series


def store(
    tx: Session,
    caller: Caller,
    market: Market,
    wanted: Upload,
    quantity: Quantity,
    values: dict[datetime, float],
    content: bytes,
) -> tuple[Feed, dict[str, int]]:
    """Stores a file's values and any binding. Returns the feed, and the counts of added and changed slots."""
    feed = feed_for(tx, market, wanted, quantity)
    counts = put_values(tx, caller, feed, values, content)
    bind(tx, caller, market, feed, wanted)
    return feed, counts


def feed_for(tx: Session, market: Market, wanted: Target, quantity: Quantity) -> Feed:
    feed = bindings.feed_named(tx, market.id, wanted.name)
    feed = feed or Feed(market_id=market.id, name=wanted.name, quantity=quantity, uploaded_at=now(tx))
    _require_same(feed, quantity)
    tx.add(feed)
    tx.flush()
    return feed


def put_values(
    tx: Session, actor: Caller | None, feed: Feed, values: dict[datetime, float], content: bytes
) -> dict[str, int]:
    """With no actor, the values were fetched."""
    feed.uploaded_at = now(tx)
    counts = _store_values(tx, feed, values)
    span = {"first_slot": min(values).isoformat(), "last_slot": max(values).isoformat()}
    digest = hashlib.sha256(content).hexdigest()
    action = "feed.uploaded" if actor else "feed.fetched"
    audit.record(tx, actor, action, feed.market_id, feed=feed.name, file_sha256=digest, **span, **counts)
    return counts


def bind(tx: Session, caller: Caller, market: Market, feed: Feed, wanted: Target) -> None:
    if wanted.field:
        bindings.store(tx, caller, market, feed, _binding_asked_for(tx, feed, wanted.field, wanted))


def doubts(tx: Session, feed: Feed, values: dict[datetime, float]) -> list[str]:
    """Holds a file against the feed's values up to its end. Weather swings widely, so only a price can be too low."""
    before = select(FeedValue.value).filter_by(feed_id=feed.id).where(FeedValue.starts_at <= max(values))
    history = [abs(value) for value in tx.scalars(before.order_by(FeedValue.starts_at.desc()).limit(SLOTS_OF_HISTORY))]
    if not history or feed.quantity not in ("price", "kw", "kwh"):
        return []
    sizes = [abs(value) for value in values.values()]
    if is_far_above(max(sizes), max(history)):
        found = f"reaches {max(sizes):.4g}, where the feed has not been above {max(history):.4g}"
    elif feed.quantity == "price" and is_far_off(fmean(sizes), fmean(history)):
        found = f"is about {fmean(sizes):.4g}, where the feed has been about {fmean(history):.4g}"
    else:
        return []
    return [f"the file's {feed.quantity} {found}; check its unit and column"]


def quantity_of_upload(tx: Session, market: Market, wanted: Target) -> Quantity:
    if wanted.field:
        bindings.require_field(market, wanted.field)
    if feed := bindings.feed_named(tx, market.id, wanted.name):
        _require_same(feed, wanted.quantity or feed.quantity)
        return feed.quantity
    if quantity := wanted.quantity or quantity_of(wanted.field or ""):
        return quantity
    raise invalid("quantity", f"is needed, since this market has no feed named '{wanted.name}' yet")


def _require_same(feed: Feed, quantity: Quantity) -> None:
    if quantity != feed.quantity:
        raise invalid("quantity", f"the feed '{feed.name}' holds {feed.quantity}; give {quantity} another name")


def _binding_asked_for(tx: Session, feed: Feed, field: str, wanted: Target) -> NewBinding:
    """A daily upload that names its field again must not wipe out the tariff on top."""
    earlier = tx.get(Binding, (feed.market_id, field))
    kept = dict(bindings.view(earlier)) if earlier and earlier.feed_id == feed.id else {}
    given = wanted.model_dump(include=BINDING_TERMS, exclude_none=True)
    return NewBinding.model_validate(kept | given | {"field": field, "feed": feed.name})


def _store_values(tx: Session, feed: Feed, values: dict[datetime, float]) -> dict[str, int]:
    overlap = select(FeedValue.starts_at, FeedValue.value).where(FeedValue.feed_id == feed.id)
    earlier = dict(tx.execute(overlap.where(FeedValue.starts_at.between(min(values), max(values)))).all())
    rows = {start: {"feed_id": feed.id, "starts_at": start, "value": value} for start, value in values.items()}
    added = [row for start, row in rows.items() if start not in earlier]
    changed = [rows[start] for start, value in earlier.items() if values.get(start, value) != value]
    if added:
        tx.connection().execute(insert(FeedValue), added)
    if changed:
        tx.execute(update(FeedValue), changed)
    return {"added_slots": len(added), "changed_slots": len(changed)}
