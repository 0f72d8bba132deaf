"""What the upload of a meter file answers: who was matched, who is missing, and the money."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, datetime
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy.orm import Session

from app.billing import day_records
from app.billing.corrections import by_member
from app.billing.day_figures import KWH_DECIMALS
from app.billing.day_posting import Posted
from app.billing.day_records import DaySummary
from app.billing.member_uploads import NOT_ENDED
from app.billing.tables import SettledDay
from app.billing.terms import Rule, Timeline
from app.billing.unsettled import UnsettledTotal, added_up
from app.core.views import Money, View
from app.markets.tables import Market
from app.metering.matching import Directory, Matched
from app.metering.storing import Counts, RegisterDay
from app.series.meters import MeterFile
from solvers.errors import MOST_PROBLEMS
from solvers.explain.counts import days_are
from solvers.horizon import Floats
from solvers.money import format_minor


class MemberInFile(View):
    participant_id: UUID
    name: str
    matched: bool
    """False for a member that is not in the file, but whose bill the file changes."""
    metering_points: list[str]
    taken_kwh: float
    given_kwh: float
    missing_slots: int
    """Of the file's days on which it has these meters, the slots that the file leaves without a reading."""
    amount: Money
    """What this upload posts. Positive where the member pays."""


class MissingMeter(View):
    participant_id: UUID
    name: str
    metering_point: str | None
    """Null for a member that has none."""


class DayInFile(View):
    delivery_date: date
    rule: Rule
    provisional: bool
    waiting_members: int
    gain: Money
    """What the members saved together against going alone."""


class MeterFileReceipt(View):
    stored: bool
    """False for a preview."""
    market_id: UUID
    starts_at: datetime
    ends_at: datetime
    new: int
    changed: int
    unchanged: int
    """These three count the slots of each meter."""
    currency: str
    paid_in: Money
    paid_out: Money
    """What this upload posts, over the members who pay and over those who are paid."""
    gain: Money
    """Over `days`."""
    members: list[MemberInFile]
    missing: list[MissingMeter]
    """Meters that the file's days call for, and that it does not have."""
    days: list[DayInFile]
    """The file's days that are settled as a whole, as they now stand."""
    unsettled: list[UnsettledTotal] = []  # noqa: RUF012
    """The energy of the file's days that is metered and not settled."""
    doubts: list[str] = []  # noqa: RUF012
    """Readings and amounts that are far from their history. They are among the warnings too."""
    warnings: list[str]
    sentences: list[str]
    assumptions: list[str]
    """These two say how the file was read."""


@dataclass
class Tally:
    """Gathers an upload's outcome over its transactions."""

    counts: Counts = field(default_factory=Counts)
    posted: list[Posted] = field(default_factory=list)
    summaries: dict[date, DaySummary] = field(default_factory=dict)
    unsettled: list[UnsettledTotal] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, tx: Session, market: Market, days: Collection[date], posted: list[Posted]) -> None:
        self.posted += posted
        for day, summary in day_records.summaries(tx, market.id, SettledDay.day.in_(days)).items():
            if summary.members:
                self.summaries[day] = summary


def receipt_of(
    market: Market,
    directory: Directory,
    terms: Timeline,
    file: MeterFile,
    matched: Matched,
    tally: Tally,
    moment: datetime,
    stored: bool,
) -> MeterFileReceipt:
    digits = market.minor_digits
    zone = ZoneInfo(market.timezone)
    amounts_minor = by_member(tally.posted)
    start, end = _read_span(file, market, zone)
    days = [
        DayInFile(
            delivery_date=day,
            rule=summary.rule,
            provisional=summary.waiting_members > 0,
            waiting_members=summary.waiting_members,
            gain=format_minor(summary.gain_minor, digits),
        )
        for day, summary in sorted(tally.summaries.items())
    ]
    return MeterFileReceipt(
        stored=stored,
        market_id=market.id,
        starts_at=start,
        ends_at=end,
        **vars(tally.counts),
        currency=market.currency,
        paid_in=format_minor(sum(amount for amount in amounts_minor.values() if amount > 0), digits),
        paid_out=format_minor(-sum(amount for amount in amounts_minor.values() if amount < 0), digits),
        gain=format_minor(sum(summary.gain_minor for summary in tally.summaries.values()), digits),
        members=_members(directory, matched, amounts_minor, digits),
        missing=_missing(directory, matched),
        days=days,
        unsettled=added_up(tally.unsettled),
        doubts=tally.doubts,
        warnings=[
            *tally.doubts,
            *[NOT_ENDED] * (end > moment),
            *matched.warnings,
            *_day_warnings(terms, matched, tally),
        ][:MOST_PROBLEMS],
        sentences=file.sentences,
        assumptions=file.assumptions,
    )


def _read_span(file: MeterFile, market: Market, zone: ZoneInfo) -> tuple[datetime, datetime]:
    first = min(int(one.starts[0]) for one in file.registers)
    last = max(int(one.starts[-1]) for one in file.registers)
    return datetime.fromtimestamp(first, zone), datetime.fromtimestamp(last + 60 * market.slot_minutes, zone)


def _members(directory: Directory, matched: Matched, amounts_minor: Counter[UUID], digits: int) -> list[MemberInFile]:
    own: dict[UUID, list[RegisterDay]] = defaultdict(list)
    for one in matched.registers:
        if one.kind in ("taken", "given"):
            own[one.participant_id].append(one)
    codes = {tenure.meter: tenure.code for tenure in directory.tenures}
    due_slots: Counter[tuple[UUID, str]] = Counter()
    for tenure in directory.tenures:
        due_slots[tenure.participant_id, tenure.meter] += sum(
            when.slots for when in matched.days if tenure.covers(when.day)
        )
    found = []
    for member in own.keys() | amounts_minor.keys():
        registers: dict[tuple[str, str], list[Floats]] = defaultdict(list)
        for one in own[member]:
            registers[one.meter, one.kind].append(one.kwh)
        kwh = {key: np.concatenate(days) for key, days in registers.items()}
        missing = [
            due_slots.get((member, meter), len(values)) - int((~np.isnan(values)).sum())
            for (meter, _), values in kwh.items()
        ]
        totals = {
            side: sum(np.nansum(values) for (_, kind), values in kwh.items() if kind == side)
            for side in ("taken", "given")
        }
        found.append(
            MemberInFile(
                participant_id=member,
                name=directory.names[member],
                matched=bool(kwh),
                metering_points=sorted({codes[meter] for meter, _ in kwh if meter in codes}),
                taken_kwh=round(float(totals["taken"]), KWH_DECIMALS),
                given_kwh=round(float(totals["given"]), KWH_DECIMALS),
                missing_slots=max(missing, default=0),
                amount=format_minor(amounts_minor[member], digits),
            )
        )
    return sorted(found, key=lambda one: one.name)


def _missing(directory: Directory, matched: Matched) -> list[MissingMeter]:
    first_day = matched.days[0].day
    last_day = matched.days[-1].day
    carriers = {one.carrier for one in matched.registers}
    read = {(one.participant_id, one.meter) for one in matched.registers if not np.isnan(one.kwh).all()}
    due: set[tuple[UUID, str | None]] = {
        (one.participant_id, one.code)
        for one in directory.tenures
        if one.carrier in carriers
        and one.first_day <= last_day
        and first_day <= one.last_day
        and (one.participant_id, one.meter) not in read
    }
    accounted_for = {member for member, _ in read} | {tenure.participant_id for tenure in directory.tenures}
    due |= {
        (member, None)
        for member, (first, last) in directory.spans.items()
        if member not in accounted_for | directory.gone and first <= last_day and first_day <= last
    }
    found = [
        MissingMeter(participant_id=member, name=directory.names[member], metering_point=code) for member, code in due
    ]
    return sorted(found, key=lambda one: (one.name, one.metering_point or ""))


def _day_warnings(terms: Timeline, matched: Matched, tally: Tally) -> list[str]:
    warnings = []
    if count := sum(not terms.on(when.day).settles_whole_days for when in matched.days):
        warnings.append(
            f"{days_are(count)} under the rule imbalance, which settles only the slots of published auctions"
        )
    if count := sum(summary.waiting_members > 0 for summary in tally.summaries.values()):
        warnings.append(f"{days_are(count)} provisional; a later file corrects everyone that it affects")
    if unread := [
        when.day for when in matched.days if terms.on(when.day).settles_whole_days and when.day not in tally.summaries
    ]:
        warnings.append(f"{days_are(len(unread))} without any member's reading, from {unread[0]}, and not settled")
    said: dict[str, list[date]] = defaultdict(list)
    for day, summary in sorted(tally.summaries.items()):
        for warning in summary.warnings:
            said[warning].append(day)
    return warnings + [
        f"on {days[0]}{f' and {len(days) - 1} more' * (len(days) > 1)}: {warning}" for warning, days in said.items()
    ]
