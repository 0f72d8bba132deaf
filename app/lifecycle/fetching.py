"""One try at fetching a feed. The reply is read as an uploaded file is, and only whole days replace stored values."""

import logging
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.notices import outbox
from app.accounts.notices.outbox import Message
from app.accounts.notices.tables import Kind
from app.auctions.tables import Auction
from app.core import errands, outbound
from app.core.database import Database, now
from app.core.errands import Setback
from app.core.settings import Settings
from app.feeds import services, sources, uploads
from app.feeds.bindings import lock_feeds
from app.feeds.gaps import values_on
from app.feeds.tables import Feed, FeedSource, FeedValue
from app.lifecycle.feeding import refresh_auctions
from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from app.metering.days import day_of, each_day, horizon_of, market_day
from app.series.options import ONE_SERIES
from solvers.errors import InvalidInput, printable

logger = logging.getLogger(__name__)
FETCH_SECONDS = 60
CATCH_UP_DAYS = 7
PAUSES = [timedelta(minutes=minutes) for minutes in (2, 5, 10, 20)]
"""The last one repeats. So a day has under 100 tries, which is aWATTar's limit and the lowest."""
LAST_TRY_BEFORE_GATE = timedelta(minutes=3)
REFUSED_ACCESS = (401, 403)
TOO_MANY_REQUESTS = 429
USUAL_BAN = timedelta(minutes=10)
"""ENTSO-E's. It counts where a 429 names no time."""
Values = dict[datetime, float]


@dataclass(frozen=True)
class _Attempt:
    row: FeedSource
    feed: Feed
    market: Market
    days: list[date]
    """Those that are asked for. The fetch is complete when the reply has the last one whole."""


def due(tx: Session, limit: int) -> list[tuple[UUID, UUID]]:
    """Pairs of feed and market, oldest first."""
    query = select(Feed.id, Feed.market_id).join(FeedSource).where(FeedSource.due_at <= now(tx))
    return [(feed_id, market_id) for feed_id, market_id in tx.execute(query.order_by(FeedSource.due_at).limit(limit))]


def fetch(db: Database, settings: Settings, feed_id: UUID) -> None:
    """Safe to call at any time and any number of times."""
    with db.transaction() as tx:
        if (claimed := errands.claim(tx, FeedSource, feed_id)) is None:
            return
        attempt = _attempt(tx, claimed)
    content = b""
    values: Values = {}
    setback = None
    try:
        content = _download(attempt, settings)
        values = _read(attempt, content)
    except Setback as error:
        setback = error
    except Exception:
        logger.exception("a fetch met a fault")
        setback = Setback("could not be read, since hubmarket met a fault; the worker's log has more")
    with db.transaction() as tx:
        lock_feeds(tx, attempt.market.id)
        if row := errands.held(tx, FeedSource, feed_id, claimed.lease_token):
            _plan_next(tx, attempt, row, setback or _store(tx, attempt, row.feed, values, content))


def _attempt(tx: Session, row: FeedSource) -> _Attempt:
    market = tx.get_one(Market, row.feed.market_id)
    source = sources.described(row)
    moment = now(tx)
    today = day_of(market, moment)
    last_day = sources.last_regular_day(source, market, moment) + (source.days_ahead or 0) * ONE_DAY
    stored_until = tx.scalar(select(func.max(FeedValue.starts_at)).filter_by(feed_id=row.feed_id))
    catching_up = max(day_of(market, stored_until or moment), today - CATCH_UP_DAYS * ONE_DAY)
    return _Attempt(row, row.feed, market, list(each_day(min(catching_up, today, last_day), last_day)))


def _download(attempt: _Attempt, settings: Settings) -> bytes:
    market = attempt.market
    first_day, day_after = (market_day(market, day) for day in (attempt.days[0], attempt.days[-1] + ONE_DAY))
    start, end = (horizon_of(market, day).start for day in (first_day, day_after))
    source = sources.described(attempt.row)
    address, headers = services.request(source, attempt.row.token, attempt.feed.quantity, start, end)
    reply = outbound.get(address, headers, settings.private_networks, FETCH_SECONDS, ONE_SERIES.size_bytes)
    if not reply.is_success:
        wait = reply.retry_after() or USUAL_BAN * (reply.status == TOO_MANY_REQUESTS)
        cause = "; check the token" if reply.status in REFUSED_ACCESS else _explanation(attempt.row, reply.content)
        raise Setback(reply.said + cause, wait=wait)
    return reply.content


def _explanation(row: FeedSource, content: bytes) -> str:
    text = sources.without_secrets(row, content.decode(errors="replace"))[:20_000]
    # ENTSO-E's stands in XML, and the others' in JSON or as plain text.
    found = re.search(r'<text>([^<]+)|"(?:reason|detail|message|msg)":\s*"([^"]+)|\A([^<{\[]+)\Z', text)
    said = " ".join(found[found.lastindex or 0].split()) if found else ""
    return f": {printable(said, 200)}" if said else ""


def _read(attempt: _Attempt, content: bytes) -> Values:
    quantity = attempt.feed.quantity
    options = services.reading_options(sources.described(attempt.row), quantity)
    try:
        return uploads.read(content, attempt.market, quantity, options).values
    except InvalidInput as error:
        # The reader cuts its quotes short, and half a token would not be recognised afterwards.
        has_token = any(secret.encode() in content for secret in services.spellings(attempt.row.token))
        cause = _explanation(attempt.row, content) if has_token else f": {error}"
        raise Setback(f"sent something that cannot be used{cause}") from None


def _store(tx: Session, attempt: _Attempt, feed: Feed, values: Values, content: bytes) -> Setback | None:
    """A day that the reply has in part, or whose values look wrong, only fills slots that are empty."""
    market = attempt.market
    taken: Values = {}
    lacking = 0
    for day in attempt.days:
        when = market_day(market, day)
        stored = dict(zip(map(when.slot_start, range(when.slots)), _stored(tx, attempt, day), strict=True))
        new = {start: values[start] for start in stored if start in values}
        lacking = when.slots - len(new)
        changed = {start: value for start, value in new.items() if value != stored[start]}
        doubts = uploads.doubts(tx, feed, new) if changed else []
        taken |= {start: new[start] for start in changed if stored[start] is None or not (lacking or doubts)}
        if doubts:
            text = f"For {day}, {doubts[0]}. Slots that had no value now have these, and the others have kept theirs."
            _tell(tx, attempt, "feed.doubted", f"has unusual values for {day}", text, day)
    if taken:
        uploads.put_values(tx, None, feed, taken, content)
        refresh_auctions(tx, market.id)
    return Setback(f"has no values yet for {lacking} slots of {attempt.days[-1]}") if lacking else None


def _stored(tx: Session, attempt: _Attempt, day: date) -> list[float | None]:
    return values_on(tx, attempt.feed, horizon_of(attempt.market, market_day(attempt.market, day)))


def _plan_next(tx: Session, attempt: _Attempt, row: FeedSource, setback: Setback | None) -> None:
    source = sources.described(row)
    day = attempt.days[-1]
    regular = sources.regular_time(source, attempt.market, day + (1 - (source.days_ahead or 0)) * ONE_DAY)
    row.tried_at = moment = now(tx)
    retry_at = None
    if setback is None:
        row.fetched_at = moment
        row.problem = None
    else:
        row.problem = printable(sources.without_secrets(row, f"the address {setback}"), 1_000)
        row.not_before = moment + setback.wait
        retry_at = None if setback.is_final else _retry_time(tx, attempt, row, regular)
        if retry_at is None and None in _stored(tx, attempt, day):
            text = f"Fetching has stopped for {day}: {row.problem}. Upload the values, or fetch again."
            _tell(tx, attempt, "feed.failed", f"lacks {day}", text, day)
    row.failures = row.failures + 1 if retry_at else 0
    row.failing_since = (row.failing_since or moment) if retry_at else None
    row.put_off(max(retry_at or regular, row.not_before or moment))


def _retry_time(tx: Session, attempt: _Attempt, row: FeedSource, regular: datetime) -> datetime | None:
    """None once the gate for the last day has closed. With no auction, tries go on until the next day's fetch."""
    moment = now(tx)
    gates = select(func.max(Auction.gate_closes_at)).filter_by(market_id=attempt.market.id)
    gate = tx.scalar(gates.where(Auction.delivery_date == attempt.days[-1], Auction.state != "cancelled"))
    retry_at = moment + PAUSES[min(row.failures, len(PAUSES) - 1)]
    if gate and moment < gate - LAST_TRY_BEFORE_GATE:
        retry_at = min(retry_at, gate - LAST_TRY_BEFORE_GATE)
    retry_at = max(retry_at, row.not_before or moment)
    return retry_at if retry_at < min(gate or regular, regular) else None


def _tell(tx: Session, attempt: _Attempt, kind: Kind, subject: str, text: str, day: date) -> None:
    market = attempt.market
    subject = f"{market.name}: the feed {attempt.feed.name} {subject}"
    details = {"market_id": market.id, "feed": attempt.feed.name, "day": day}
    once = f"{kind} {attempt.feed.id} {day}"
    outbox.tell_operators(tx, Message(kind, subject, text, f"/markets/{market.id}/feeds", details, once))
