"""Reads a published result: all of it for an operator, and for a member its own entry and the public figures."""

import json
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.access import visible_auction
from app.auctions.summary import Summary
from app.auctions.tables import FrozenCase, PublishedEntry, PublishedResult
from app.core.errors import Conflict
from app.core.views import Page, Paging, paged
from solvers.registry import mechanism_named
from solvers.result import Entry, Result


def get(tx: Session, caller: Caller, auction_id: UUID) -> Result:
    _require_published(tx, caller, auction_id)
    if caller.is_operator:
        return stored_result(tx, auction_id)
    return _public(stored_result(tx, auction_id, only=caller.id))


def result_without_entries(tx: Session, auction_id: UUID) -> Result:
    text = tx.execute(select(PublishedResult.document).where(PublishedResult.auction_id == auction_id)).scalar_one()
    return Result(**json.loads(text), participants={})


def stored_result(tx: Session, auction_id: UUID, only: UUID | None = None) -> Result:
    text = tx.execute(select(PublishedResult.document).where(PublishedResult.auction_id == auction_id)).scalar_one()
    entries = select(Participant.name, PublishedEntry.document).join(PublishedEntry)
    entries = entries.where(PublishedEntry.auction_id == auction_id).order_by(PublishedEntry.position)
    if only:
        entries = entries.where(PublishedEntry.participant_id == only)
    return Result(**json.loads(text), participants={name: json.loads(entry) for name, entry in tx.execute(entries)})


@dataclass(frozen=True)
class NamedEntry:
    participant_id: UUID
    name: str
    entry: Entry


def overview(tx: Session, caller: Caller, auction_id: UUID) -> tuple[Result, Summary]:
    """A result without any participant's entry, and its totals."""
    _require_published(tx, caller, auction_id)
    stored = select(PublishedResult.document, PublishedResult.summary).where(PublishedResult.auction_id == auction_id)
    document, summary = tx.execute(stored).one()
    result = Result(**json.loads(document), participants={})
    return result if caller.is_operator else _public(result), Summary.model_validate_json(summary)


def list_entries(tx: Session, caller: Caller, auction_id: UUID, paging: Paging, search: str = "") -> Page[NamedEntry]:
    require_operator(caller)
    query = _entries(auction_id).where(Participant.name.icontains(search.replace("\0", ""), autoescape=True))
    return paged(tx, query, [PublishedEntry.position], paging, _named)


def entry_of(tx: Session, caller: Caller, auction_id: UUID, participant_id: UUID) -> NamedEntry | None:
    """One participant's part of a result. None for someone who took no part."""
    if participant_id != caller.id:
        require_operator(caller)
    _require_published(tx, caller, auction_id)
    row = tx.execute(_entries(auction_id).where(Participant.id == participant_id)).first()
    return _named(*row) if row else None


def case_changed_since(tx: Session, auction_id: UUID, moment: datetime) -> bool:
    later = select(FrozenCase.revision).where(FrozenCase.auction_id == auction_id, FrozenCase.frozen_at > moment)
    return tx.scalar(later.limit(1)) is not None


def _entries(auction_id: UUID) -> Select[UUID, str, str]:
    columns = select(Participant.id, Participant.name, PublishedEntry.document).join(PublishedEntry)
    return columns.where(PublishedEntry.auction_id == auction_id)


def _named(participant_id: UUID, name: str, document: str) -> NamedEntry:
    return NamedEntry(participant_id, name, Entry.model_validate_json(document))


def _require_published(tx: Session, caller: Caller, auction_id: UUID) -> None:
    if (state := visible_auction(tx, caller, auction_id).state) != "published":
        raise Conflict(f"the auction is {state}, and has no result")


def _public(result: Result) -> Result:
    public = mechanism_named(result.mechanism).public_details
    return result.model_copy(update={"details": {key: value for key, value in result.details.items() if key in public}})
