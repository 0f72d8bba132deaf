"""A feed's values on a horizon, and the slots that it lacks."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import groupby
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.auctions.gaps import Gap
from app.feeds.tables import Binding, Feed, FeedValue
from solvers.horizon import Horizon

MOST_SPANS = 4


def values_on(tx: Session, feed: Feed, horizon: Horizon) -> list[float | None]:
    return values_of_all(tx, [feed], horizon)[feed.id]


def values_of_all(tx: Session, feeds: Sequence[Feed], horizon: Horizon) -> dict[UUID, list[float | None]]:
    stored = select(FeedValue.feed_id, FeedValue.starts_at, FeedValue.value).where(
        FeedValue.feed_id.in_([feed.id for feed in feeds]),
        FeedValue.starts_at >= horizon.start,
        FeedValue.starts_at < horizon.slot_start(horizon.slots),
    )
    found = {(feed_id, start.timestamp()): value for feed_id, start, value in tx.execute(stored)}
    first = horizon.start.timestamp()
    step = timedelta(minutes=horizon.slot_minutes).total_seconds()
    return {feed.id: [found.get((feed.id, first + slot * step)) for slot in range(horizon.slots)] for feed in feeds}


def gap_in(binding: Binding, values: Sequence[float | None], horizon: Horizon, is_set: bool = True) -> Gap | None:
    """`is_set` says whether the config has values of its own for the field."""
    if None not in values:
        return None
    name = binding.feed.name
    lack = f"the feed '{name}' has no values for {_spans(values, horizon)}"
    if binding.when_missing == "fail":
        return Gap(name, f"{lack}, which {binding.field} needs; the auction cannot clear until they are uploaded", True)
    instead = "keeps the config's own values there" if is_set else "stays unset in every slot"
    return Gap(name, f"{lack}, so {binding.field} {instead}", False)


def _spans(values: Sequence[float | None], horizon: Horizon) -> str:
    runs = [list(slots) for lacks, slots in groupby(range(horizon.slots), lambda n: values[n] is None) if lacks]
    spans = []
    for run in runs[:MOST_SPANS]:
        start = horizon.slot_start(run[0])
        end = horizon.slot_start(run[-1] + 1)
        until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%Y-%m-%d %H:%M}"
        if f"{end:%H:%M}" == "00:00" and (end.date() - start.date()).days == 1:
            until = "24:00"
        # In a repeated hour the wall clock alone does not say which is meant.
        zones = (f" {start:%Z}", f" {end:%Z}") if start.utcoffset() != end.utcoffset() else ("", "")
        spans.append(f"{start:%Y-%m-%d %H:%M}{zones[0]} to {until}{zones[1]}")
    return ", ".join(spans) + (f" and {len(runs) - MOST_SPANS} more spans" if len(runs) > MOST_SPANS else "")
