"""Lays a member list over the metering points and keys that a market has, and refuses what would clash."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate, combinations
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.core.bulk import insert_rows
from app.markets.schedule import ONE_DAY
from app.markets.tables import Market
from app.metering import keys, points
from app.metering.keys import Steps
from app.metering.member_list import ListedMember, Problems, Row
from app.metering.points import Tenure, bounded
from app.metering.tables import MeteringPoint
from app.series.meter_labels import matchable
from solvers.settlement.meters import MAX_KEY_SUM

Listed = Mapping[UUID, ListedMember]


def listed_tenures(market_id: UUID, listed: Listed, problems: Problems) -> dict[str, list[tuple[Tenure, int]]]:
    """By meter, each with its line. Notes those that clash with each other."""
    lines: dict[str, list[tuple[Tenure, int]]] = defaultdict(list)
    for participant_id, member in listed.items():
        for row in member.rows:
            if row.code:
                meter = matchable(row.code)
                tenure = Tenure(market_id, participant_id, row.code, meter, row.carrier, row.first_day, row.last_day)
                lines[meter].append((tenure, row.line))
    for same in lines.values():
        for (first, first_line), (second, line) in combinations(same, 2):
            if first.overlaps(second):
                problems.add(
                    line, _at_fault(second), f"{second.code} is also in line {first_line}, and their days overlap"
                )
            elif first.carrier != second.carrier:
                problems.add(line, "carrier", f"{second.code} measures {first.carrier} in line {first_line}")
    return lines


def tenures_after(
    tx: Session, market_id: UUID, before: Sequence[Tenure], listed: Listed, problems: Problems
) -> list[Tenure]:
    """A line replaces the member's stored tenures of that point which it overlaps. All others stay."""
    lines = listed_tenures(market_id, listed, problems)

    def is_replaced(old: Tenure) -> bool:
        return any(
            new.participant_id == old.participant_id and new.overlaps(old) for new, _ in lines.get(old.meter, ())
        )

    kept = [old for old in before if not is_replaced(old)]
    elsewhere = points.tenures(tx, MeteringPoint.market_id != market_id, MeteringPoint.meter.in_(lines))
    for old in (*kept, *elsewhere):
        for new, line in lines.get(old.meter, ()):
            if new.overlaps(old):
                problems.add(line, _at_fault(new), _held_already(tx, old, market_id))
    return [*kept, *(tenure for same in lines.values() for tenure, _ in same)]


def _at_fault(tenure: Tenure) -> str:
    return "from" if bounded(tenure.first_day) else "metering_point"


def _held_already(tx: Session, old: Tenure, market_id: UUID) -> str:
    holder = tx.get_one(Participant, old.participant_id).name
    days = f"from {bounded(old.first_day) or 'the start'} to {bounded(old.last_day) or 'no end'}"
    if old.market_id == market_id:
        return (
            f"{old.code} is {holder}'s {days}, which overlaps; give that a line with its last day, or remove the point"
        )
    market = tx.execute(select(Market.name).filter_by(id=old.market_id)).scalar_one()
    return (
        f"{old.code} is {holder}'s in the market '{market}' {days}, and its energy is settled only once; end it there"
    )


def store_tenures(tx: Session, market_id: UUID, before: Sequence[Tenure], after: Sequence[Tenure]) -> None:
    changed = {tenure.meter for tenure in set(before) ^ set(after)}
    tx.execute(delete(MeteringPoint).filter_by(market_id=market_id).where(MeteringPoint.meter.in_(changed)))
    rows = [
        {**vars(tenure), "first_day": bounded(tenure.first_day), "last_day": bounded(tenure.last_day)}
        for tenure in after
        if tenure.meter in changed
    ]
    insert_rows(tx, MeteringPoint, rows)


def ended(before: Sequence[Tenure], participant_id: UUID, last_day: date) -> list[Tenure]:
    """With none of a member's tenures running past a day."""
    kept = [one for one in before if one.participant_id != participant_id or one.first_day <= last_day]
    return [
        replace(one, last_day=min(one.last_day, last_day)) if one.participant_id == participant_id else one
        for one in kept
    ]


def keys_after(before: Mapping[UUID, Steps], listed: Listed, first_day: date, problems: Problems) -> dict[UUID, Steps]:
    """The list's keys hold on their lines' days from `first_day` on. On all other days, the stored ones stay."""
    after = dict(before)
    for participant_id, member in listed.items():
        rows = [row for row in member.rows if row.key is not None]
        for one, other in combinations(rows, 2):
            if one.key != other.key and one.first_day <= other.last_day and other.first_day <= one.last_day:
                problems.add(other.line, "key", f"differs from line {one.line}, and a member has one key at a time")
        if rows:
            after[participant_id] = _laid_over(before.get(participant_id, []), rows, first_day)
    return after


def _laid_over(steps: Steps, rows: Sequence[Row], first_day: date) -> Steps:
    def key_on(day: date) -> float:
        listed = next((row.key for row in rows if row.covers(day) and day >= first_day), None)
        return keys.key_on(steps, day) if listed is None else listed

    days = {first_day, *(day for day, _ in steps), *(row.first_day for row in rows)}
    days |= {row.last_day + ONE_DAY for row in rows if row.last_day < date.max}
    return keys.tidied((day, key_on(day)) for day in days)


def check_key_sums(
    steps: Mapping[UUID, Steps], spans: Mapping[UUID, Sequence[tuple[date, date]]], listed: Listed, problems: Problems
) -> None:
    """On no day may the keys add up to more than 1. A key counts only on its member's `spans` of days."""
    days = {day for own in steps.values() for day, _ in own} | {
        first for member in steps for first, _ in spans.get(member, ())
    }
    # The stored keys first, so that the line that is named is the one that takes the sum past 1.
    members = [*(member for member in steps if member not in listed), *(member for member in listed if member in steps)]
    for day in sorted(days):
        counted = [member for member in members if any(first <= day <= last for first, last in spans.get(member, ()))]
        of_day = [keys.key_on(steps[member], day) for member in counted]
        if (total := math.fsum(of_day)) > MAX_KEY_SUM:
            past = next(
                n for n, running in enumerate(accumulate(of_day)) if running > MAX_KEY_SUM or n == len(of_day) - 1
            )
            member = next((listed[one] for one in counted[past:] if one in listed), next(iter(listed.values())))
            line = next((row.line for row in member.rows if row.covers(day)), member.line)
            when = f" on {day}" if bounded(day) else ""
            problems.add(line, "key", f"takes the keys past 1: the market's add up to {total:.9g}{when}")
            return
