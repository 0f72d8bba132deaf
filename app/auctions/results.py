"""Reads a published result: all of it for an operator, and for a member its own entry and the public figures."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Select, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Participant
from app.auctions.access import visible_auction
from app.auctions.summary import Summary
from app.auctions.tables import Auction, FrozenCase, PublishedEntry, PublishedResult, in_force
from app.core.errors import Conflict, NotFound
from app.core.views import Page, Paging, paged
from app.markets.tables import Market
from solvers.registry import all_mechanisms, mechanism_named
from solvers.result import Entry, Result


def get(tx: Session, caller: Caller, auction_id: UUID, revision: int | None = None) -> Result:
    """The result that is in force, or with `revision` also one that was reversed."""
    revision = published_revision(tx, caller, auction_id, revision)
    if caller.is_operator:
        return stored_result(tx, auction_id, revision=revision)
    return _public(stored_result(tx, auction_id, caller.id, revision))


def result_without_entries(tx: Session, auction_id: UUID, revision: int | None = None) -> Result:
    text = tx.execute(select(PublishedResult.document).where(_of(PublishedResult, auction_id, revision))).scalar_one()
    return Result(**json.loads(text), participants={})


def stored_result(tx: Session, auction_id: UUID, only: UUID | None = None, revision: int | None = None) -> Result:
    query = _entries(auction_id, revision).order_by(PublishedEntry.position)
    if only:
        query = query.where(PublishedEntry.participant_id == only)
    entries = {name: Entry.model_validate_json(document) for _, name, document in tx.execute(query)}
    return result_without_entries(tx, auction_id, revision).model_copy(update={"participants": entries})


def summary_of(tx: Session, auction_id: UUID, revision: int | None = None) -> Summary:
    text = tx.execute(select(PublishedResult.summary).where(_of(PublishedResult, auction_id, revision))).scalar_one()
    return Summary.model_validate_json(text)


class _Details(BaseModel):
    details: dict[str, Any]


def gains(tx: Session, *conditions: ColumnElement[bool]) -> dict[UUID, float]:
    """By auction, of the results in force whose mechanism states a gain. The conditions may name the auction."""
    stating = {one.name: one.gain for one in all_mechanisms() if one.gain}
    query = select(Auction.id, Market.mechanism, PublishedResult.document).select_from(Auction).join(Market)
    query = query.join(PublishedResult, PublishedResult.auction_id == Auction.id)
    found = tx.execute(query.where(Market.mechanism.in_(stating), in_force(PublishedResult), *conditions))
    return {key: stating[name](_Details.model_validate_json(text).details) for key, name, text in found}


def cleared_config(tx: Session, auction_id: UUID, revision: int) -> dict[str, Any]:
    config: dict[str, Any] = json.loads(tx.get_one(FrozenCase, (auction_id, revision)).document)["config"]
    return config


@dataclass(frozen=True)
class NamedEntry:
    participant_id: UUID
    name: str
    entry: Entry


def overview(tx: Session, caller: Caller, auction_id: UUID, revision: int | None = None) -> tuple[Result, Summary]:
    """A result without any participant's entry, and its totals."""
    revision = published_revision(tx, caller, auction_id, revision)
    result = result_without_entries(tx, auction_id, revision)
    return result if caller.is_operator else _public(result), summary_of(tx, auction_id, revision)


def list_entries(
    tx: Session, caller: Caller, auction_id: UUID, paging: Paging, search: str = "", revision: int | None = None
) -> Page[NamedEntry]:
    require_operator(caller)
    query = _entries(auction_id, revision).where(Participant.name.icontains(search.replace("\0", ""), autoescape=True))
    return paged(tx, query, [PublishedEntry.position], paging, _named)


def entry_of(
    tx: Session, caller: Caller, auction_id: UUID, participant_id: UUID, revision: int | None = None
) -> NamedEntry | None:
    """One participant's part of a result. None for someone who took no part."""
    if participant_id != caller.id:
        require_operator(caller)
    revision = published_revision(tx, caller, auction_id, revision)
    row = tx.execute(_entries(auction_id, revision).where(Participant.id == participant_id)).first()
    return _named(*row) if row else None


def case_changed_since(tx: Session, auction_id: UUID, moment: datetime) -> bool:
    later = select(FrozenCase.revision).where(FrozenCase.auction_id == auction_id, FrozenCase.frozen_at > moment)
    return tx.scalar(later.limit(1)) is not None


def _of(table: type[PublishedResult | PublishedEntry], auction_id: UUID, revision: int | None) -> ColumnElement[bool]:
    return (table.auction_id == auction_id) & (in_force(table) if revision is None else table.case_revision == revision)


def _entries(auction_id: UUID, revision: int | None) -> Select[UUID, str, str]:
    columns = select(Participant.id, Participant.name, PublishedEntry.document).join(PublishedEntry)
    return columns.where(_of(PublishedEntry, auction_id, revision))


def _named(participant_id: UUID, name: str, document: str) -> NamedEntry:
    return NamedEntry(participant_id, name, Entry.model_validate_json(document))


def published_revision(tx: Session, caller: Caller, auction_id: UUID, revision: int | None) -> int:
    """The revision that is asked for, or else the one in force. Refuses if it has no result."""
    auction = visible_auction(tx, caller, auction_id)
    if revision is None:
        if auction.state != "published":
            raise Conflict(f"the auction is {auction.state}, and has no result")
        return auction.case_revision
    if tx.scalar(select(PublishedResult.case_revision).where(_of(PublishedResult, auction_id, revision))) is None:
        raise NotFound(f"this auction has no result of revision {revision}")
    return revision


def _public(result: Result) -> Result:
    public = mechanism_named(result.mechanism).public_details
    return result.model_copy(update={"details": {key: value for key, value in result.details.items() if key in public}})
