"""Matches a file's registers to a market's metering points and members."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import participants
from app.markets.tables import FormerMember, Market, Member
from app.metering import points, storing
from app.metering.days import MarketDay
from app.metering.points import MemberMeters, Tenure, own_meter
from app.metering.storing import RegisterDay
from app.metering.tables import Register
from app.series.meter_labels import Labels, matchable
from app.series.meters import FileRegister
from solvers.errors import invalid
from solvers.fields import Carrier
from solvers.horizon import Floats

MAX_NAMED = 5


@dataclass(frozen=True)
class Directory:
    """Whom a file may name."""

    tenures: list[Tenure]
    names: dict[UUID, str]
    spans: dict[UUID, tuple[date, date]]
    """Of the present members, and of former ones who never had a metering point."""
    gone: set[UUID]

    @property
    def labels(self) -> Labels:
        """Names that look alike once case and punctuation are gone match nobody."""
        keys = {member: matchable(self.names[member]) for member in self.spans}
        counts = Counter(keys.values())
        names = {key: own_meter(member) for member, key in keys.items() if key and counts[key] == 1}
        return Labels({tenure.meter: tenure.meter for tenure in self.tenures}, names)


@dataclass
class Matched:
    days: list[MarketDay]
    registers: list[RegisterDay] = field(default_factory=list)
    unowned: list[RegisterDay] = field(default_factory=list)
    """Of days on which their point is nobody's. They are stored too, and count once a list says whose they are."""
    warnings: list[str] = field(default_factory=list)


def directory_of(tx: Session, market_id: UUID) -> Directory:
    tenures = points.of_market(tx, market_id)
    members = tx.scalars(select(Member).filter_by(market_id=market_id)).all()
    spans = {one.participant_id: (one.first_day or date.min, one.last_day or date.max) for one in members}
    former = set(tx.scalars(select(FormerMember.participant_id).filter_by(market_id=market_id)))
    spans = dict.fromkeys(former - {tenure.participant_id for tenure in tenures}, (date.min, date.max)) | spans
    everyone = {*spans, *(tenure.participant_id for tenure in tenures)}
    return Directory(
        tenures, participants.names_of(tx, everyone), spans, former - {one.participant_id for one in members}
    )


def match(market: Market, directory: Directory, in_file: list[FileRegister], carrier: Carrier) -> Matched:
    """Cuts the registers into days, each under its holder. `carrier` is for those that name a member and no point."""
    edges = np.sort([one.starts[n] for one in in_file for n in (0, -1)])
    matched = Matched(storing.market_days(market, edges))
    by_meter = defaultdict(list)
    for tenure in directory.tenures:
        by_meter[tenure.meter].append(tenure)
    for one in in_file:
        if one.meter in by_meter:
            _add_point(matched, one, by_meter[one.meter])
        else:
            _add_member(matched, one, directory, carrier)
    if not matched.registers:
        raise invalid(
            "file", "has no day on which any of its meters belongs to the market; check the member list's dates"
        )
    _require_once_each(matched.registers, directory)
    if unowned := sorted({by_meter[one.meter][0].code for one in matched.unowned}):
        matched.warnings.append(
            f"the file has days on which no member holds {some_of(unowned)}; those readings are kept, and not settled"
        )
    return matched


def some_of(names: list[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - MAX_NAMED} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more


def _days_of(matched: Matched, one: FileRegister) -> Iterator[tuple[Register, date, Floats]]:
    assert one.direction != "unshared_given"
    for kind, kwh in storing.registers_of(one.direction, one.kwh).items():
        for day, of_day in storing.by_day(matched.days, one.starts, kwh):
            yield kind, day, of_day


def _add_point(matched: Matched, one: FileRegister, tenures: list[Tenure]) -> None:
    for kind, day, kwh in _days_of(matched, one):
        if holder := next((tenure for tenure in tenures if tenure.covers(day)), None):
            matched.registers.append(RegisterDay(holder.participant_id, one.meter, holder.carrier, kind, day, kwh))
        elif not np.isnan(kwh).all():
            matched.unowned.append(
                RegisterDay(tenures[0].participant_id, one.meter, tenures[0].carrier, kind, day, kwh)
            )


def _add_member(matched: Matched, one: FileRegister, directory: Directory, carrier: Carrier) -> None:
    member = points.owner_of(one.meter)
    held = [tenure for tenure in directory.tenures if (tenure.participant_id, tenure.carrier) == (member, carrier)]
    meters = MemberMeters(member, held, *directory.spans[member])
    for kind, day, kwh in _days_of(matched, one):
        if meter := meters.meter_on(day, one.where):
            matched.registers.append(RegisterDay(member, meter, carrier, kind, day, kwh))
    matched.warnings += [text for text in meters.warnings(directory.names[member]) if text not in matched.warnings]


def _require_once_each(registers: list[RegisterDay], directory: Directory) -> None:
    """A meter may stand in a file under its code and again under its member's name."""
    seen = set()
    for one in registers:
        if (key := (one.meter, one.kind, one.day)) in seen:
            name = directory.names[one.participant_id]
            raise invalid("file", f"has {name}'s energy {one.kind} twice, by name and by metering point")
        seen.add(key)
