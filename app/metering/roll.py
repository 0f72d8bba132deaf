"""A market's members as a member list has them: with contact details, site, key and metering points."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.accounts import contacts, managers
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Contact, Participant
from app.bidding import sites
from app.bidding.tables import SiteVersion
from app.core.views import Page, Paging, View, paged
from app.markets.members import visible_market
from app.markets.tables import Member
from app.metering import keys, points
from app.metering.points import bounded
from app.metering.tables import MeteringPoint
from solvers.fields import Carrier, Role
from solvers.sites.models import Site


class PointView(View):
    code: str
    carrier: Carrier
    first_day: date | None
    last_day: date | None
    """Included. Null is no limit."""


class KeyStep(View):
    first_day: date | None
    key: float


class MemberRecord(View):
    id: UUID
    """The participant's."""
    name: str
    role: Role
    first_day: date | None
    last_day: date | None
    metering_points: list[PointView]
    key_steps: list[KeyStep]
    """Each holds until the next."""
    site: Site | None
    bid_automatically: bool
    mandate: str | None
    manager: str | None
    email: str | None
    street: str | None
    postcode: str | None
    city: str | None
    country: str | None
    vat_id: str | None
    iban: str | None
    billing_name: str | None = None
    vat_treatment: str | None = None
    vat_percent: str | None = None
    vat_reason: str | None = None
    vat_on: str | None = None
    debit_mandate: str | None = None
    debit_mandate_date: str | None = None


def list_records(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[MemberRecord]:
    require_operator(caller)
    query = _members(visible_market(tx, caller, market_id).id)
    found: Page[Any] = paged(tx, query, [Participant.name], paging, lambda *row: row)
    return Page(items=_records(tx, market_id, found.items), next_cursor=found.next_cursor)


def records_of(tx: Session, market_id: UUID, participant_ids: Sequence[UUID]) -> dict[UUID, MemberRecord]:
    """Of those who are members."""
    rows = tx.execute(_members(market_id).where(Member.participant_id.in_(participant_ids))).all()
    return {record.id: record for record in _records(tx, market_id, rows)}


def _members(market_id: UUID) -> Select[Member, Participant, Contact]:
    query = select(Member, Participant, Contact).join(Participant, Participant.id == Member.participant_id)
    return query.outerjoin(Contact, Contact.participant_id == Participant.id).where(Member.market_id == market_id)


def _site_fields(row: SiteVersion | None) -> dict[str, Any]:
    if row is None:
        return {"site": None, "bid_automatically": False, "mandate": None}
    site = Site.model_validate_json(row.document)
    return {"site": site, "bid_automatically": row.bid_automatically, "mandate": row.mandate}


def _records(tx: Session, market_id: UUID, rows: Sequence[Any]) -> list[MemberRecord]:
    own_points = defaultdict(list)
    ids = [participant.id for _, participant, _ in rows]
    described = sites.latest(tx, market_id, ids)
    managed = managers.managers_of(tx, ids)
    wanted = MeteringPoint.participant_id.in_(ids)
    for one in points.tenures(tx, MeteringPoint.market_id == market_id, wanted):
        shown = PointView(
            code=one.code, carrier=one.carrier, first_day=bounded(one.first_day), last_day=bounded(one.last_day)
        )
        own_points[one.participant_id].append(shown)
    steps = keys.of_market(tx, market_id)
    return [
        MemberRecord(
            id=participant.id,
            name=participant.name,
            role=participant.role,
            metering_points=own_points[participant.id],
            key_steps=[KeyStep(first_day=bounded(day), key=key) for day, key in steps.get(participant.id, [])],
            first_day=member.first_day,
            last_day=member.last_day,
            manager=managed.get(participant.id),
            **_site_fields(described.get(participant.id)),
            **{column: getattr(contact, column, None) for column in contacts.CHECKS},
        )
        for member, participant, contact in rows
    ]
