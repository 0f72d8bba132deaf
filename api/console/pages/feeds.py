"""Prices and weather: uploading a feed with a preview, and binding it to the market's config."""

from typing import Any
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.rendering import templates
from api.console.uploads import Pending, charts_of, reading_options
from api.console.visits import Visit, Visiting, console_router
from app.feeds import bindings, feeds
from app.feeds.bindings import NewBinding
from app.feeds.services import TITLES
from app.feeds.uploads import Upload, UploadView
from app.lifecycle import feeding
from app.markets import markets
from app.markets.markets import MarketView
from app.series.reader import read_series
from solvers.horizon import parse

router = console_router(operator_only=True)
FEEDS = "/markets/{market_id}/feeds"
QUANTITIES = {
    "price": ("Price", "{}/kWh"),
    "kw": ("Power", "kW"),
    "kwh": ("Energy", "kWh"),
    "temperature": ("Temperature", "°C"),
    "irradiance": ("Irradiance", "kW/m²"),
}


def series_title(field: str) -> str:
    """Writes devices.grid.import_price as Grid, import price."""
    title = field.removeprefix("devices.").replace(".", ", ").replace("_", " ")
    return title[:1].upper() + title[1:]


templates.filters["series_title"] = series_title


@router.get(FEEDS)
def feeds_page(market_id: UUID, visit: Visiting) -> Response:
    return _page(visit, market_id, Pending())


@router.post(FEEDS)
def upload_feed(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    with form.catching():
        content = pending.take(form)
        source = f"feed {form.text('name')}"
        pending.recall(visit, market_id, source)
        chosen = {name: form.text(name) for name in ("quantity", "field") if form.text(name)}
        wanted = parse(Upload, {"name": form.text("name"), **chosen, **binding_terms(form), **reading_options(form)})
        preview = not pending.confirmed(form, wanted)
        done = feeding.upload(
            visit.db, visit.caller, market_id, content, wanted.model_copy(update={"preview": preview})
        )
        if preview:
            return _page(visit, market_id, pending, (wanted, done))
        pending.remember(visit, market_id, source, wanted)
        counts = f"{done.added_slots} slots added and {done.changed_slots} changed"
        return visit.redirect(f"/markets/{market_id}/feeds", f"The feed {done.feed.name} is stored: {counts}.")
    return _page(visit, market_id, pending)


@router.post(FEEDS + "/bind")
def bind_feed(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    with form.catching(**{name: f"bind.{name}" for name in NewBinding.model_fields}):
        new = parse(
            NewBinding,
            {"feed": form.text("bind.feed"), "field": form.text("bind.field"), **binding_terms(form, "bind.")},
        )
        with visit.db.transaction() as tx:
            feeding.bind(tx, visit.caller, market_id, new)
        return visit.redirect(
            f"/markets/{market_id}/feeds", f"The feed {new.feed} now fills: {series_title(new.field)}."
        )
    return feeds_page(market_id, visit)


@router.post(FEEDS + "/unbind")
def unbind_feed(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        feeding.unbind(tx, visit.caller, market_id, visit.form.text("bound_field"))
    return visit.redirect(f"/markets/{market_id}/feeds", "That series has the config's own values again.")


@router.post(FEEDS + "/remove")
def remove_feed(market_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        name = parse(Upload, {"name": visit.form.text("feed")}).name
        with visit.db.transaction() as tx:
            feeds.remove(tx, visit.caller, market_id, name)
        return visit.redirect(f"/markets/{market_id}/feeds", "The feed is removed.")
    return feeds_page(market_id, visit)


def binding_terms(form: Form, prefix: str = "") -> dict[str, Any]:
    typed: dict[str, Any] = {name: form.number(prefix + name) for name in ("scale", "offset")}
    typed["when_missing"] = form.text(f"{prefix}when_missing") or None
    return {name: value for name, value in typed.items() if value is not None}


def quantity_labels(market: MarketView) -> dict[str, tuple[str, str]]:
    return {key: (label, unit.format(market.currency)) for key, (label, unit) in QUANTITIES.items()}


def _page(visit: Visit, market_id: UUID, pending: Pending, tried: tuple[Upload, UploadView] | None = None) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        found = feeds.list_feeds(tx, visit.caller, market_id, visit.paging)
        fields = bindings.list_fields(tx, visit.caller, market_id).items
    quantities = quantity_labels(market)
    preview = None
    charts = []
    if tried:
        wanted, preview = tried
        series = read_series(pending.content, preview.feed.quantity, market.timezone, market.slot_minutes, wanted)
        charts = charts_of(series, market, wanted.name, quantities[preview.feed.quantity][1])
    return visit.page(
        "feeds/feeds.html",
        market=market,
        feeds=found,
        fields=fields,
        quantities=quantities,
        pending=pending,
        preview=preview,
        pictures=charts,
        services=TITLES,
    )
