"""Looks for trouble that no transaction causes, and tells the operators: missing values, and silent processes."""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts.notices import outbox
from app.accounts.notices.outbox import Message
from app.accounts.notices.tables import Notice
from app.auctions.gaps import gaps_of
from app.auctions.tables import Auction
from app.auctions.telling import about, clock_time
from app.core.database import now
from app.core.locks import lock
from app.core.postgres import limit_lock_wait
from app.feeds.tables import Feed, FeedSource
from app.operations.heartbeats import list_heartbeats
from app.operations.overdue import overdue

WARN_BEFORE_GATE = timedelta(hours=2)
PATIENCE_WITH_A_SOURCE = timedelta(minutes=30)
LATEST_WARNING = timedelta(minutes=15)
NOTICES_ARE_KEPT = timedelta(days=400)
WITHOUT = {"worker": "no auction is cleared", "scheduler": "no auction opens or closes by itself"}


def silences(tx: Session) -> list[Message]:
    """What to say of each host that has stopped beating, and once a day of a part that is stuck or has no host."""
    beats = list_heartbeats(tx)
    found = []
    for part, lack in WITHOUT.items():
        own = [beat for beat in beats if beat.part == part]
        outlook = "Another is at work." if any(beat.alive for beat in own) else f"Until one runs, {lack}."
        if not own:
            once = f"no {part} {now(tx).date()}"
            found.append(Message("process.silent", f"No {part} is running", outlook, "/", {"part": part}, once))
        for beat in (beat for beat in own if not beat.alive):
            text = f"It was last heard at {beat.seen_at:%Y-%m-%d %H:%M} UTC. {outlook}"
            subject = f"The {part} on {beat.host} is silent"
            details = {"part": part, "host": beat.host}
            found.append(Message("process.silent", subject, text, "/", details, f"{subject} since {beat.seen_at}"))
    for late in overdue(tx):
        if any(beat.alive and beat.part == late.part for beat in beats):
            text = f"It is alive, but {late.message}. `hubmarket doctor` looks for the cause."
            once = f"{late.what} {now(tx).date()}"
            found.append(Message("process.silent", f"The {late.part} is stuck", text, "/", {"part": late.part}, once))
    return found


def watch(tx: Session, lasting_silences: Collection[Message]) -> None:
    """Tells of each trouble once, and forgets old notices."""
    limit_lock_wait(tx, 1)
    lock(tx, "watch")
    for message in (*lasting_silences, *_missing_values(tx)):
        outbox.tell_operators(tx, message)
    tx.execute(delete(Notice).where(Notice.created_at < now(tx) - NOTICES_ARE_KEPT))


def _missing_values(tx: Session) -> list[Message]:
    moment = now(tx)
    lacking = select(Auction).where(Auction.state == "open", Auction.feed_gaps.is_not(None))
    found = []
    for auction in tx.scalars(lacking.where(Auction.gate_closes_at.between(moment, moment + WARN_BEFORE_GATE))).all():
        fetched = select(Feed.name, FeedSource).join(FeedSource).where(Feed.market_id == auction.market_id)
        by_name = dict(tx.execute(fetched).all())
        gaps = [gap for gap in gaps_of(auction) if not _is_expected(by_name.get(gap.feed), auction, moment)]
        if gaps:
            problems = [source.problem for gap in gaps if (source := by_name.get(gap.feed)) and source.problem]
            closing = f"The gate closes at {clock_time(auction, auction.gate_closes_at)}."
            text = "\n- ".join(dict.fromkeys([closing, *(gap.message for gap in gaps), *problems]))
            found.append(about(auction, "feed.missing", "values are missing before the gate", text, once="missing"))
    return found


def _is_expected(source: FeedSource | None, auction: Auction, moment: datetime) -> bool:
    """Whether a fetch is still to come, and has not been failing for long. Services are often a little late."""
    if source is None or source.due_at is None or source.due_at >= auction.gate_closes_at:
        return False
    if source.failing_since is None:
        return True
    return moment < min(source.failing_since + PATIENCE_WITH_A_SOURCE, auction.gate_closes_at - LATEST_WARNING)
