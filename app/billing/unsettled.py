"""A market's metered energy that is not settled, for its operator."""

from collections.abc import Collection
from datetime import date
from uuid import UUID

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.billing.tables import UnsettledEnergy
from app.core.views import Page, Paging, View, paged
from app.markets.members import visible_market
from app.markets.tables import Market
from app.metering.meter import KWH_DECIMALS
from solvers.fields import Carrier


class UnsettledTotal(View):
    """All of a market's energy of one carrier that waits for one reason."""

    market_id: UUID
    market_name: str
    carrier: Carrier
    reason: str
    first_day: date
    last_day: date
    taken_kwh: float
    given_kwh: float


class UnsettledDay(View):
    day: date
    participant_id: UUID
    name: str
    carrier: Carrier
    reason: str
    taken_kwh: float
    given_kwh: float


def overview(tx: Session, caller: Caller, market_id: UUID | None = None) -> list[UnsettledTotal]:
    require_operator(caller)
    return _totals(tx, *([Market.id == visible_market(tx, caller, market_id).id] if market_id else []))


def of_days(
    tx: Session, market_id: UUID, days: Collection[date], members: Collection[UUID] | None
) -> list[UnsettledTotal]:
    whose = [] if members is None else [UnsettledEnergy.participant_id.in_(members)]
    return _totals(tx, Market.id == market_id, UnsettledEnergy.day.in_(days), *whose)


def of_period(tx: Session, first_day: date, last_day: date) -> list[UnsettledTotal]:
    return _totals(tx, UnsettledEnergy.day.between(first_day, last_day))


def added_up(totals: Collection[UnsettledTotal]) -> list[UnsettledTotal]:
    """Joins the totals of one market that share their carrier and reason."""
    found: dict[tuple[str, str], UnsettledTotal] = {}
    for one in totals:
        if other := found.get((one.carrier, one.reason)):
            days = {"first_day": min(one.first_day, other.first_day), "last_day": max(one.last_day, other.last_day)}
            kwh = {k: round(getattr(one, k) + getattr(other, k), KWH_DECIMALS) for k in ("taken_kwh", "given_kwh")}
            one = one.model_copy(update=days | kwh)
        found[one.carrier, one.reason] = one
    return [found[key] for key in sorted(found)]


def list_days(
    tx: Session, caller: Caller, market_id: UUID, paging: Paging, first_day: date | None, last_day: date | None
) -> Page[UnsettledDay]:
    """The latest day first."""
    require_operator(caller)
    row = UnsettledEnergy
    columns = (row.day, row.participant_id, Participant.name, row.carrier, row.reason, row.taken_kwh, row.given_kwh)
    query = select(*columns).join(Participant).where(row.market_id == visible_market(tx, caller, market_id).id)
    query = query.where(row.day.between(first_day or date.min, last_day or date.max))

    def view(*values: object) -> UnsettledDay:
        return UnsettledDay.model_validate(dict(zip(UnsettledDay.model_fields, values, strict=True)))

    return paged(tx, query, [row.day, Participant.name, row.carrier, row.reason], paging, view, descending=True)


def _totals(tx: Session, *conditions: ColumnElement[bool]) -> list[UnsettledTotal]:
    row = UnsettledEnergy
    keys = (Market.id.label("market_id"), Market.name.label("market_name"), row.carrier, row.reason)
    days = (func.min(row.day).label("first_day"), func.max(row.day).label("last_day"))
    query = select(*keys, *days, func.sum(row.taken_kwh), func.sum(row.given_kwh)).join(Market).where(*conditions)
    return [
        UnsettledTotal(
            **dict(zip(UnsettledTotal.model_fields, named, strict=False)),
            taken_kwh=round(taken_kwh, KWH_DECIMALS),
            given_kwh=round(given_kwh, KWH_DECIMALS),
        )
        for *named, taken_kwh, given_kwh in tx.execute(query.group_by(*keys).order_by(Market.name, *keys))
    ]
