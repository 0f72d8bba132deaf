"""Whose a metering point is on a day."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.markets.tables import Member
from app.metering.tables import MeteringPoint
from app.series.meter_labels import matchable
from solvers.errors import invalid, printable
from solvers.explain.counts import counted
from solvers.fields import Carrier

OWN_METER = "participant:"


@dataclass(frozen=True)
class Tenure:
    """One member's time with one metering point. Both days are included, and an open end is the least or last date."""

    market_id: UUID
    participant_id: UUID
    code: str
    meter: str
    carrier: Carrier
    first_day: date
    last_day: date

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def overlaps(self, other: "Tenure") -> bool:
        return self.first_day <= other.last_day and other.first_day <= self.last_day


def own_meter(participant_id: UUID) -> str:
    """Stands for the meter of a member whose readings came without a metering point."""
    return f"{OWN_METER}{participant_id}"


def owner_of(meter: str) -> UUID:
    """The member that an `own_meter` stands for."""
    return UUID(meter.removeprefix(OWN_METER))


def bounded(day: date) -> date | None:
    """A tenure's day as it is stored and shown."""
    return None if day in (date.min, date.max) else day


def tenures(tx: Session, *conditions: ColumnElement[bool]) -> list[Tenure]:
    point = MeteringPoint
    columns = (point.market_id, point.participant_id, point.code, point.meter, point.carrier)
    query = select(*columns, point.first_day, point.last_day).where(*conditions)
    found = [
        Tenure(market_id, participant_id, code, meter, carrier, first_day or date.min, last_day or date.max)
        for market_id, participant_id, code, meter, carrier, first_day, last_day in tx.execute(query)
    ]
    return sorted(found, key=lambda one: (one.first_day, one.meter))


def of_market(tx: Session, market_id: UUID) -> list[Tenure]:
    return tenures(tx, MeteringPoint.market_id == market_id)


def of_member(tx: Session, market_id: UUID, participant_id: UUID) -> list[Tenure]:
    return tenures(tx, MeteringPoint.market_id == market_id, MeteringPoint.participant_id == participant_id)


def held_on(day: date, held: Iterable[Tenure]) -> dict[tuple[UUID, Carrier], list[Tenure]]:
    """By member and carrier, the points that count on a day."""
    found: dict[tuple[UUID, Carrier], list[Tenure]] = {}
    for tenure in held:
        if tenure.covers(day):
            found.setdefault((tenure.participant_id, tenure.carrier), []).append(tenure)
    return found


@dataclass
class MemberMeters:
    """Finds the meter for readings that name a member and no metering point."""

    participant_id: UUID
    held: list[Tenure]
    first_day: date = date.min
    last_day: date = date.max
    left_out: set[date] = field(default_factory=set)

    @classmethod
    def of(
        cls, tx: Session, market_id: UUID, participant_id: UUID, carrier: Carrier, code: str | None = None
    ) -> "MemberMeters":
        held = [tenure for tenure in of_member(tx, market_id, participant_id) if tenure.carrier == carrier]
        if code is not None:
            held = [tenure for tenure in held if tenure.meter == matchable(code)]
            if not held:
                raise invalid("metering_point", f"this member has no metering point '{printable(code)}' for {carrier}")
        member = tx.get(Member, (market_id, participant_id))
        if member is None:
            return cls(participant_id, held)
        return cls(participant_id, held, member.first_day or date.min, member.last_day or date.max)

    def meter_on(self, day: date, field: str) -> str | None:
        """None on a day when it is no member. With several points on a day, refuses under `field`."""
        on_day = [tenure for tenure in self.held if tenure.covers(day)]
        if len(on_day) > 1:
            codes = " and ".join(tenure.code for tenure in on_day)
            raise invalid(field, f"on {day} this member has the metering points {codes}; name the one that is meant")
        if on_day:
            return on_day[0].meter
        if self.held or not self.first_day <= day <= self.last_day:
            self.left_out.add(day)
            return None
        return own_meter(self.participant_id)

    def warnings(self, who: str) -> list[str]:
        if not self.left_out:
            return []
        days = f"{counted(len(self.left_out), 'day')} from {min(self.left_out)}"
        return [f"the readings of {days} are left out: by the member list, {who} has no meter in this market then"]
