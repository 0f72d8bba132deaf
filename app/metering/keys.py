"""Members' keys over time."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from datetime import date
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.core.bulk import insert_rows
from app.metering.tables import MemberKey

Steps = list[tuple[date, float]]
"""Each day on which a member's key changes, in order, with the new key. Before the first, the key is 0."""


def of_market(tx: Session, market_id: UUID) -> dict[UUID, Steps]:
    query = select(MemberKey.participant_id, MemberKey.first_day, MemberKey.key).filter_by(market_id=market_id)
    found: dict[UUID, Steps] = {}
    for participant_id, first_day, key in tx.execute(query.order_by(MemberKey.first_day)):
        found.setdefault(participant_id, []).append((first_day, key))
    return found


def key_on(steps: Steps, day: date) -> float:
    begun = bisect_right(steps, day, key=lambda step: step[0])
    return steps[begun - 1][1] if begun else 0.0


def tidied(steps: Iterable[tuple[date, float]]) -> Steps:
    """In order, and without the steps that change nothing."""
    kept: Steps = []
    for day, key in sorted(steps):
        if key != (kept[-1][1] if kept else 0.0):
            kept.append((day, key))
    return kept


def replace(tx: Session, market_id: UUID, changed: Mapping[UUID, Steps]) -> None:
    tx.execute(delete(MemberKey).filter_by(market_id=market_id).where(MemberKey.participant_id.in_(changed)))
    rows = [
        {"market_id": market_id, "participant_id": participant_id, "first_day": first_day, "key": key}
        for participant_id, steps in changed.items()
        for first_day, key in steps
    ]
    insert_rows(tx, MemberKey, rows)
