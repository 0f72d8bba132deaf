"""Days that are settled as a whole: their records against the readings, and the ledger against their records."""

from collections import defaultdict
from datetime import date
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.billing import day_bills, day_posting, ledger
from app.billing.day_records import ENERGY, NO_PART, DayPrices, DaySummary, Part, last_parts, last_revision
from app.billing.tables import MemberDay, Posting, SettledDay
from app.billing.terms import timeline
from app.markets.tables import Market
from app.metering import stored
from app.verification.books import Booked, compare_postings, postings_where
from app.verification.report import Findings
from app.verification.rerun import close
from solvers.money import format_minor

_AMOUNTS = {"posted_minor": "settlement", "paid_minor": "payment", "cost_minor": "cost", "alone_minor": "cost alone"}


def days_of(tx: Session, market_id: UUID, first_day: date, last_day: date) -> list[date]:
    """Those that were settled as a whole, or should have been."""
    terms = timeline(tx, market_id)
    recorded = select(SettledDay.day).filter_by(market_id=market_id).where(SettledDay.day.between(first_day, last_day))
    posted = (
        select(Posting.delivery_date)
        .filter_by(market_id=market_id)
        .where(Posting.day_id.is_not(None), Posting.kind.not_in(ledger.NOT_ENERGY_KINDS))
    )
    posted = posted.where(Posting.delivery_date.between(first_day, last_day))
    read = stored.days_with_readings(tx, market_id, first_day, last_day) if terms.ever_settles_whole_days else []
    return sorted({*tx.scalars(recorded.union(posted)), *(day for day in read if terms.on(day).settles_whole_days)})


def check_day(tx: Session, market: Market, day: date) -> Findings:
    """Settles the day again from its readings, awards, terms and keys."""
    books = day_bills.books_of(tx, market)
    last = last_revision(tx, market.id, day)
    due = day_bills.assess(tx, books, day, last)
    found = last_parts(tx, market.id, day)
    names = day_bills.names_of(tx, books, found.keys() | due.parts.keys())
    for member in sorted(found.keys() | due.parts.keys(), key=names.__getitem__):
        yield from _compare_parts(names[member], found.get(member, NO_PART), due.parts.get(member, NO_PART), market)
    if last is None:
        return
    if last.external_minor != due.external_minor:
        amounts = (format_minor(one.external_minor, market.minor_digits) for one in (last, due))
        yield "the grid bill is settled at {}, and the readings give {}".format(*amounts)
    if not due.parts:
        return
    if last.terms_version != due.terms_version:
        yield f"the day is settled under version {last.terms_version} of the terms, not under {due.terms_version}"
    shown = DaySummary.model_validate_json(last.summary).model_dump(exclude={"warnings"})
    for key, value in due.summary.model_dump(exclude={"warnings"}).items():
        if not close(shown[key], value):
            yield f"the dashboard's {key} is {shown[key]}, and the readings give {value}"
    if not close(DayPrices.model_validate_json(last.prices).settled_at, due.prices.settled_at):
        yield "the stored prices are not those that the readings give"


def _compare_parts(name: str, found: Part, due: Part, market: Market) -> Findings:
    for column, what in _AMOUNTS.items():
        amounts = [getattr(part, column) for part in (found, due)]
        if amounts[0] != amounts[1]:
            shown = ("nothing" if minor is None else format_minor(minor, market.minor_digits) for minor in amounts)
            yield "{}'s {} is stored as {}, and the readings give {}".format(name, what, *shown)
            return
    stored_energy, due_energy = (ENERGY.dump_python(ENERGY.validate_json(part.energy or "{}")) for part in (found, due))
    if not close(stored_energy, due_energy):
        yield f"{name}'s stored energy is not what the readings give"


def check_day_ledger(tx: Session, market: Market, day: date) -> Findings:
    """Each revision posted its step from the one before, and nothing else was posted for the day."""
    rows = select(MemberDay.revision, MemberDay.participant_id, MemberDay.posted_minor).filter_by(
        market_id=market.id, day=day
    )
    by_revision: dict[int, dict[UUID, int]] = defaultdict(dict)
    for revision, member, posted_minor in tx.execute(rows):
        by_revision[revision][member] = posted_minor
    names = participants.names_of(tx, {member for parts in by_revision.values() for member in parts})
    due = {}
    totals_minor: dict[UUID, int] = {}
    last = None
    for record in tx.scalars(select(SettledDay).filter_by(market_id=market.id, day=day).order_by(SettledDay.revision)):
        steps = {member: minor - totals_minor.get(member, 0) for member, minor in by_revision[record.revision].items()}
        totals_minor |= by_revision[record.revision]
        if lines := day_posting.lines_of(steps, record.external_minor - (last.external_minor if last else 0), names):
            due[day_posting.reference(day, record.revision)] = Booked(day_posting.kind_after(last), lines)
        last = record
    whose = (
        Posting.market_id == market.id,
        Posting.delivery_date == day,
        Posting.day_id == ledger.day_id(market.id, day),
        Posting.kind.not_in(ledger.NOT_ENERGY_KINDS),
    )
    yield from compare_postings(postings_where(tx, *whose), due, market.minor_digits)
