"""Gives a feed an address and a time of day. `app.lifecycle.fetching` does the rest."""

import re
from datetime import UTC, date, datetime, time
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller
from app.core.addresses import checked_url
from app.core.database import now
from app.core.errors import NotFound
from app.core.settings import Settings
from app.core.views import View
from app.feeds import services
from app.feeds.bindings import feed_named
from app.feeds.services import BLANK, PRICE_SERVICES, WEATHER, Service, Source
from app.feeds.tables import Feed, FeedSource
from app.markets.schedule import ONE_DAY, Schedule
from app.markets.tables import Market
from solvers.documents import canonical
from solvers.errors import invalid
from solvers.horizon import parse

Token = Annotated[str, Field(strict=True, pattern=r"^[!-~]{4,500}$")]
HIDDEN = "***"
# Any long value in a query may be a token that someone pasted with the address.
_QUERY_VALUE = re.compile(r"(?<=[?&])([^=&#]*=)([^&#{}]*)(?=[&#]|$)")
_SECRET_NAME = re.compile(r"key|token|secret|pass|auth|sig|appid", re.I)
SHORTEST_SECRET = 16


class SourceView(View):
    service: Service
    area: str | None
    latitude: float | None
    longitude: float | None
    address: str
    """Without any value in its query that may be a secret."""
    has_token: bool
    time_of_day: str
    days_ahead: int
    read: dict[str, str | int | float | bool]
    is_fetching: bool
    next_try_at: datetime | None
    tried_at: datetime | None
    """Null until the first try with these settings."""
    fetched_at: datetime | None
    """The last time that a reply was complete."""
    problem: str | None
    """Why the last try failed."""


def store(
    tx: Session, caller: Caller, market: Market, feed: Feed, wanted: Source, token: str | None, settings: Settings
) -> None:
    """Leaves the source due at once. Without a new token, the old one stays as long as its host does."""
    moment = now(tx)
    row = tx.get(FeedSource, feed.id, with_for_update=True) or FeedSource(feed_id=feed.id)
    if row.document and wanted.address == view(row).address:
        # Sent back as it was shown, with its secrets hidden.
        wanted = parse(Source, wanted.document() | {"address": described(row).address})
    source = services.with_defaults(wanted, market.timezone, moment.date())
    if not (row.document and _origin(described(row)) == _origin(source)):
        row.token = row.not_before = None
    row.token = token or row.token
    _require_fit(source, row.token, market, feed, settings)
    row.document = canonical(source.document())
    row.tried_at = row.failing_since = row.problem = None
    row.failures = 0
    row.put_off(max(moment, row.not_before or moment))
    tx.add(row)
    shown = source.document() | {"address": view(row).address}
    audit.record(tx, caller, "feed.source_set", market.id, feed=feed.name, **shown)
    tx.flush()


def remove(tx: Session, caller: Caller, market: Market, name: str) -> None:
    """The feed keeps its values."""
    tx.delete(required(tx, market, name))
    audit.record(tx, caller, "feed.source_removed", market.id, feed=name)


def required(tx: Session, market: Market, name: str) -> FeedSource:
    feed = feed_named(tx, market.id, name)
    if feed is None or (row := tx.get(FeedSource, feed.id, with_for_update=True)) is None:
        raise NotFound("this market has no feed of that name that fetches itself")
    return row


def described(row: FeedSource) -> Source:
    return Source.model_validate_json(row.document)


def view(row: FeedSource) -> SourceView:
    source = described(row)
    shown = {
        "address": without_secrets(row, services.base_address(source, bool(row.token))),
        "is_fetching": row.lease_token is not None,
        "read": source.read.model_dump(exclude_none=True) if source.read else {},
        **{name: getattr(row, name) for name in ("tried_at", "fetched_at", "problem")},
    }
    return SourceView(**(dict(source) | shown), has_token=bool(row.token), next_try_at=row.due_at)


def without_secrets(row: FeedSource, text: str) -> str:
    """A service may quote the request in its refusal."""
    pairs = _QUERY_VALUE.findall(described(row).address or "")
    pasted = [value for name, value in pairs if len(value) >= SHORTEST_SECRET or _SECRET_NAME.search(name)]
    for secret in filter(None, [*services.spellings(row.token), *pasted]):
        text = text.replace(secret, HIDDEN)
    return text


def regular_time(source: Source, market: Market, day: date) -> datetime:
    return datetime.combine(day, time.fromisoformat(str(source.time_of_day)), ZoneInfo(market.timezone)).astimezone(UTC)


def last_regular_day(source: Source, market: Market, moment: datetime) -> date:
    """The latest day whose time to fetch has come."""
    today = moment.astimezone(ZoneInfo(market.timezone)).date()
    return today if regular_time(source, market, today) <= moment else today - ONE_DAY


def warnings(row: FeedSource, market: Market) -> list[str]:
    found = [f"the last fetch failed: {row.problem}"] if row.problem else []
    if market.schedule and market.next_delivery_date:
        source = described(row)
        schedule = Schedule.model_validate_json(market.schedule)
        day = market.next_delivery_date
        fetched_at = regular_time(source, market, day - (source.days_ahead or 0) * ONE_DAY)
        if fetched_at >= schedule.gate(day, market.timezone):
            found.append(
                f"a day's values are fetched at {source.time_of_day}, which is after that day's gate has closed; "
                "move the gate in the market's settings, or fetch earlier"
            )
    return found


def _origin(source: Source) -> tuple[str, list[str]]:
    return source.service, (source.address or "").split("/")[:3]


def _require_fit(source: Source, token: str | None, market: Market, feed: Feed, settings: Settings) -> None:
    address = source.address or ""
    if HIDDEN in address:
        raise invalid("address", f"holds {HIDDEN} in place of a secret; give it in full, or write {{token}} there")
    if BLANK.search("/".join(_origin(source)[1])):
        raise invalid("address", "cannot have a blank in its host")
    try:
        checked_url(services.base_address(source, bool(token)), settings.private_networks)
    except ValueError as error:
        raise invalid("address", str(error)) from None
    if not token and (source.service == "entsoe" or "{token}" in address):
        raise invalid("token", f"is needed for {source.service if source.service == 'entsoe' else 'this address'}")
    if token and source.service in ("energy_charts", "awattar"):
        raise invalid("token", f"has no meaning for {source.service}")
    if source.service in PRICE_SERVICES and feed.quantity != "price":
        raise invalid("quantity", f"{source.service} has prices, but the feed holds {feed.quantity}")
    if source.service == "open_meteo" and feed.quantity not in WEATHER:
        raise invalid("quantity", f"open_meteo has {' and '.join(WEATHER)}, but the feed holds {feed.quantity}")
    if source.service in ("energy_charts", "awattar") and market.currency != "EUR":
        raise invalid("service", f"has prices in EUR, but this market trades in {market.currency}")
