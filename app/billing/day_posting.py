"""Stores a new revision of a settled day, and posts its step from the one before."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.billing import day_bills, ledger
from app.billing.day_bills import Books
from app.billing.day_records import NO_PART, last_parts, last_revision
from app.billing.ledger import Line
from app.billing.tables import MemberDay, SettledDay
from app.core.bulk import insert_rows
from app.core.database import now
from solvers.fields import Carrier


@dataclass(frozen=True)
class Posted:
    """What one member was charged by one posting."""

    participant_id: UUID
    day: date
    auction_id: UUID
    """Or the day's own id."""
    carrier: Carrier | None
    """None for a whole day, which covers them all."""
    kind: str
    amount_minor: int


def settle(tx: Session, books: Books, day: date) -> list[Posted]:
    """Brings a day up to its latest readings and terms. The caller holds the market's lock."""
    market_id = books.market.id
    last = last_revision(tx, market_id, day)
    bill = day_bills.assess(tx, books, day, last)
    before = last_parts(tx, market_id, day) if last else {}
    after = dict.fromkeys(before, NO_PART) | bill.parts
    changed = {member: part for member, part in after.items() if part != before.get(member)}
    record = {
        "terms_version": bill.terms_version,
        "is_billed": bill.is_billed,
        "external_minor": bill.external_minor,
        "summary": bill.summary.model_dump_json(),
        "prices": bill.prices.model_dump_json(),
    }
    if not changed and (last is None or all(getattr(last, name) == value for name, value in record.items())):
        return []
    revision = last.revision + 1 if last else 1
    key = {"market_id": market_id, "day": day, "revision": revision}
    insert_rows(tx, SettledDay, [{**key, **record, "settled_at": now(tx)}])
    insert_rows(tx, MemberDay, [{**key, "participant_id": member, **vars(part)} for member, part in changed.items()])
    steps = {member: part.posted_minor - before.get(member, NO_PART).posted_minor for member, part in changed.items()}
    external_step = bill.external_minor - (last.external_minor if last else 0)
    lines = lines_of(steps, external_step, day_bills.names_of(tx, books, set(steps)))
    if not lines:
        return []
    kind = kind_after(last)
    ledger.post_day(tx, market_id, day, bill.auction_id, kind, reference(day, revision), lines)
    shown_id = bill.auction_id or ledger.day_id(market_id, day)
    return [Posted(member, day, shown_id, None, kind, step) for member, step in steps.items() if step]


def reference(day: date, revision: int) -> str:
    return f"day {day} {revision}"


def kind_after(last: SettledDay | None) -> str:
    return "correction" if last and last.is_billed else "settlement"


def lines_of(steps_minor: Mapping[UUID, int], external_minor: int, names: Mapping[UUID, str]) -> list[Line]:
    """A posting's lines. The operator gets something only where a grid operator's split does not balance."""
    lines = [ledger.participant_line(member, names[member], step) for member, step in steps_minor.items()]
    lines.append(Line(ledger.EXTERNAL, -external_minor))
    lines.append(Line(ledger.SURPLUS, external_minor - sum(steps_minor.values())))
    return [line for line in lines if line.amount_minor]
