"""The ledger, the audit log and meter files, with names beside their ids."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit, participants
from app.accounts.audit import EventView
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.tables import Auction
from app.billing import ledger
from app.billing.ledger import EntryView
from app.core.views import Page, Paging, View, paged
from app.markets.members import visible_market
from app.markets.tables import Market
from app.metering.tables import MeterUpload
from solvers.fields import Carrier


class EntryRow(EntryView):
    market_name: str
    timezone: str


class Subject(View):
    kind: Literal["participant", "market", "auction"]
    name: str
    delivery_date: date | None = None


class EventRow(EventView):
    subject: Subject | None


class MeterFile(View):
    participant: str
    version: int
    carrier: Carrier
    sha256: str
    uploaded_at: datetime


def id_of(tx: Session, caller: Caller, name: str) -> UUID:
    """Only an operator may learn which names exist."""
    if name == caller.name:
        return caller.id
    require_operator(caller)
    return participants.named(tx, name).id


def ledger_rows(tx: Session, caller: Caller, paging: Paging, **filters: Any) -> Page[EntryRow]:
    """The newest first. `filters` are those of `ledger.list_entries`."""
    found = ledger.list_entries(tx, caller, paging, newest_first=True, **filters)
    wanted = select(Market).where(Market.id.in_({entry.market_id for entry in found.items}))
    markets = {one.id: {"market_name": one.name, "timezone": one.timezone} for one in tx.scalars(wanted)}
    rows = [EntryRow(**dict(entry), **markets[entry.market_id]) for entry in found.items]
    return Page(items=rows, next_cursor=found.next_cursor)


def audit_rows(tx: Session, caller: Caller, subject_id: UUID | None, paging: Paging) -> Page[EventRow]:
    found = audit.list_events(tx, caller, subject_id, paging)
    subjects = _subjects(tx, (event.subject_id for event in found.items))
    rows = [EventRow(**dict(event), subject=subjects.get(event.subject_id)) for event in found.items]
    return Page(items=rows, next_cursor=found.next_cursor)


def meter_files(tx: Session, caller: Caller, market_id: UUID, paging: Paging) -> Page[MeterFile]:
    require_operator(caller)
    query = (
        select(Participant.name, MeterUpload.version, MeterUpload.carrier, MeterUpload.sha256, MeterUpload.uploaded_at)
        .join(MeterUpload)
        .where(MeterUpload.market_id == visible_market(tx, caller, market_id).id)
    )
    keys = (MeterUpload.uploaded_at, MeterUpload.version, MeterUpload.participant_id)
    return paged(tx, query, keys, paging, _meter_file, descending=True)


def _meter_file(*columns: Any) -> MeterFile:
    return MeterFile(**dict(zip(MeterFile.model_fields, columns, strict=True)))


def _subjects(tx: Session, subject_ids: Iterable[UUID]) -> dict[UUID, Subject]:
    ids = set(subject_ids)
    people = tx.execute(select(Participant.id, Participant.name).where(Participant.id.in_(ids)))
    markets = tx.execute(select(Market.id, Market.name).where(Market.id.in_(ids)))
    auctions = tx.execute(
        select(Auction.id, Market.name, Auction.delivery_date).join(Market).where(Auction.id.in_(ids))
    )
    return {
        **{key: Subject(kind="participant", name=name) for key, name in people},
        **{key: Subject(kind="market", name=name) for key, name in markets},
        **{key: Subject(kind="auction", name=name, delivery_date=day) for key, name, day in auctions},
    }
