"""A feed that fetches itself: its service, its time of day, and how the last fetch went."""

from uuid import UUID

from fastapi import Response

from api.console.pages.feeds import FEEDS, binding_terms, quantity_labels
from api.console.uploads import reading_options
from api.console.visits import Visit, Visiting, console_router
from app.core.views import MOST_PER_PAGE, Paging
from app.feeds import bindings, feeds
from app.feeds.feeds import FeedView
from app.feeds.services import TITLES
from app.feeds.uploads import Target
from app.lifecycle import feeding
from app.lifecycle.feeding import NewSource
from app.markets import markets
from solvers.horizon import parse

router = console_router(operator_only=True)
SOURCE = FEEDS + "/source"
TEXTS = ("name", "service", "area", "address", "token", "time_of_day", "quantity", "field")
NUMBERS = ("latitude", "longitude", "days_ahead")


@router.get(SOURCE)
def source_page(market_id: UUID, visit: Visiting) -> Response:
    """With `feed`, the form starts from that feed's source."""
    form = visit.form
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        fields = bindings.list_fields(tx, visit.caller, market_id).items
        known = feeds.list_feeds(tx, visit.caller, market_id, Paging(MOST_PER_PAGE)).items
    feed = next((one for one in known if one.name == form.text("feed")), None)
    if feed:
        form.values = _typed(feed) | form.values
    return visit.page(
        "feeds/source.html",
        market=market,
        fields=fields,
        feed=feed,
        services=TITLES,
        quantities=quantity_labels(market),
    )


@router.post(SOURCE)
def save_source(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        given = {name: form.text(name) for name in TEXTS if form.text(name)}
        numbers = {name: form.number(name) for name in NUMBERS}
        read = {"read": options} if (options := reading_options(form)) else {}
        wanted = parse(NewSource, {"name": "", **given, **numbers, **binding_terms(form), **read})
        with visit.db.transaction() as tx:
            feeding.set_source(tx, visit.caller, market_id, wanted, visit.settings)
        return _back(visit, market_id, f"The feed {wanted.name} now fetches itself.")
    return source_page(market_id, visit)


@router.post(SOURCE + "/fetch")
def fetch_now(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        feeding.fetch_soon(tx, visit.caller, market_id, _name(visit))
    return _back(visit, market_id, "The feed is fetched as soon as its service allows.")


@router.post(SOURCE + "/remove")
def remove_source(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        feeding.remove_source(tx, visit.caller, market_id, _name(visit))
    return _back(visit, market_id, "The feed no longer fetches itself, and keeps its values.")


def _name(visit: Visit) -> str:
    return parse(Target, {"name": visit.form.text("feed")}).name


def _back(visit: Visit, market_id: UUID, notice: str) -> Response:
    return visit.redirect(FEEDS.format(market_id=market_id), notice)


def _typed(feed: FeedView) -> dict[str, str]:
    source = feed.source.model_dump(include={*TEXTS, *NUMBERS}) | feed.source.read if feed.source else {}
    values = {"name": feed.name, "quantity": feed.quantity, **source}
    return {
        name: str(one).lower() if isinstance(one, bool) else str(one) for name, one in values.items() if one is not None
    }
