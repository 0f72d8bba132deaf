"""What is stored of a day that is settled as a whole, and how its latest revision is read."""

from dataclasses import dataclass
from datetime import date
from uuid import UUID

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, aliased

from app.auctions.summary import LoadSummary
from app.billing.day_meters import Waiting
from app.billing.tables import MemberDay, SettledDay
from app.billing.tariffs import Tariffs
from app.billing.terms import Rule
from app.core.views import View
from solvers.fields import Carrier
from solvers.horizon import Floats

NO_LOAD = LoadSummary(peak_kw=0, kwh=0)
StoredSeries = list[float | None]


class DaySummary(View):
    """The few figures of a day that the dashboard adds up. Energy is electricity."""

    rule: Rule
    hours: float
    members: int = 0
    waiting_members: int = 0
    gain_minor: int = 0
    given_kwh: float = 0.0
    shared_kwh: float = 0.0
    alone: LoadSummary = NO_LOAD
    """What the members took."""
    together: LoadSummary = NO_LOAD
    """That, less what they shared."""
    warnings: list[str] = []  # noqa: RUF012


class DayPrices(View):
    default_tariffs: dict[Carrier, tuple[StoredSeries, StoredSeries]] = {}  # noqa: RUF012
    """The market's default tariff when the day first needed it, which its corrections keep."""
    settled_at: dict[Carrier, StoredSeries] = {}  # noqa: RUF012
    """The price of a deviation, or of a shared kWh."""

    @property
    def tariffs(self) -> Tariffs:
        return {
            carrier: (np.array(importing, dtype=np.float64), np.array(exporting, dtype=np.float64))
            for carrier, (importing, exporting) in self.default_tariffs.items()
        }


class CarrierEnergy(View):
    """One member's day, in kWh. Figures that are 0 are not stored."""

    award: float = 0.0
    read_slots: int = 0
    taken: float = 0.0
    given: float = 0.0
    """These two are of the slots that have a reading."""
    more: float = 0.0
    less: float = 0.0
    shared_taken: float = 0.0
    shared_given: float = 0.0
    waiting: list[Waiting] = []  # noqa: RUF012


ENERGY = TypeAdapter(dict[Carrier, CarrierEnergy])


@dataclass(frozen=True)
class Part:
    """The columns of a `MemberDay`."""

    posted_minor: int
    paid_minor: int
    cost_minor: int
    alone_minor: int | None
    energy: str


NO_PART = Part(0, 0, 0, None, "")


def stored_series(values: Floats) -> StoredSeries:
    return [None if np.isnan(value) else value for value in values.tolist()]


def is_latest_revision() -> ColumnElement[bool]:
    later = aliased(SettledDay)
    same = (later.market_id == SettledDay.market_id) & (later.day == SettledDay.day)
    return ~exists().where(same, later.revision > SettledDay.revision).correlate_except(later)


def is_latest_part() -> ColumnElement[bool]:
    """For members that still have a part in the day."""
    later = aliased(MemberDay)
    same = (later.market_id == MemberDay.market_id) & (later.day == MemberDay.day)
    replaced = exists().where(
        same, later.participant_id == MemberDay.participant_id, later.revision > MemberDay.revision
    )
    return ~replaced.correlate_except(later) & (MemberDay.energy != NO_PART.energy)


def last_revision(tx: Session, market_id: UUID, day: date) -> SettledDay | None:
    return tx.scalar(
        select(SettledDay).filter_by(market_id=market_id, day=day).order_by(SettledDay.revision.desc()).limit(1)
    )


def summaries(tx: Session, market_id: UUID, *conditions: ColumnElement[bool]) -> dict[date, DaySummary]:
    """Of each settled day's latest revision, in order of day."""
    query = select(SettledDay.day, SettledDay.summary).filter_by(market_id=market_id).order_by(SettledDay.day)
    rows = tx.execute(query.where(is_latest_revision(), *conditions))
    return {day: DaySummary.model_validate_json(text) for day, text in rows}


def last_parts(tx: Session, market_id: UUID, day: date) -> dict[UUID, Part]:
    row = MemberDay
    query = select(row.participant_id, row.posted_minor, row.paid_minor, row.cost_minor, row.alone_minor, row.energy)
    rows = tx.connection().execute(query.filter_by(market_id=market_id, day=day).order_by(row.revision))
    return {one.participant_id: Part(*one[1:]) for one in rows}
