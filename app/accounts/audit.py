"""An action and its record are written in one transaction."""

import json
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller, require_operator
from app.accounts.tables import AuditEvent, Participant
from app.core.database import now
from app.core.errors import TooMany
from app.core.views import Page, Paging, View, paged
from solvers.documents import canonical

MAX_MEMBER_EVENTS_PER_DAY = 2_000


class EventView(View):
    id: int
    at: datetime
    actor: str | None
    """Null for the platform itself and for the server's command line."""
    action: str
    subject_id: UUID
    """The participant, market or auction that was acted on."""
    details: dict[str, Any]


def record(tx: Session, actor: Caller | None, action: str, subject_id: UUID, **details: Any) -> None:
    """Refuses a member's action after very many in one day: each is stored for good, as are its keys and sites."""
    actor_id = (actor.manager or actor).id if actor else None
    if actor and not actor.is_operator and action != "key.revoked":
        recent = select(func.count()).where(
            AuditEvent.actor_id == actor_id, AuditEvent.at > now(tx) - timedelta(days=1)
        )
        if tx.execute(recent).scalar_one() >= MAX_MEMBER_EVENTS_PER_DAY:
            raise TooMany(f"you have made {MAX_MEMBER_EVENTS_PER_DAY:,} changes in 24 hours; try again later")
    tx.add(AuditEvent(at=now(tx), actor_id=actor_id, action=action, subject_id=subject_id, details=canonical(details)))


def list_events(tx: Session, caller: Caller, subject_id: UUID | None, paging: Paging) -> Page[EventView]:
    require_operator(caller)
    query = select(AuditEvent, Participant.name).outerjoin(Participant)
    if subject_id:
        query = query.where(AuditEvent.subject_id == subject_id)
    return paged(tx, query, [AuditEvent.id], paging, _view, descending=True)


def _view(event: AuditEvent, actor: str | None) -> EventView:
    details = json.loads(event.details)
    return EventView(
        id=event.id, at=event.at, actor=actor, action=event.action, subject_id=event.subject_id, details=details
    )
