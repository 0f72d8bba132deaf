"""Managers, who act for other participants from their own login. They get no key or password of those."""

from contextlib import suppress
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_own_access
from app.accounts.keys import visible_participant
from app.accounts.participants import ParticipantView
from app.accounts.tables import Manager, Participant
from app.core.database import now
from app.core.errors import Forbidden
from app.core.views import Page, Paging, View, paged
from solvers.errors import invalid, printable
from solvers.fields import Model, Name


class NewManager(Model):
    manager: Name | None
    """A participant's name, or null for none."""


class ManagerView(View):
    manager: str | None


def put(tx: Session, caller: Caller, participant_id: UUID, wanted: NewManager) -> ManagerView:
    require_own_access(caller)
    participant = visible_participant(tx, caller, participant_id)
    if wanted.manager == get(tx, caller, participant_id).manager:
        return ManagerView(manager=wanted.manager)
    if wanted.manager is None:
        tx.delete(tx.get_one(Manager, participant.id))
    else:
        manager = tx.scalar(select(Participant).filter_by(name=wanted.manager))
        if manager is None:
            raise invalid("manager", f"'{printable(wanted.manager)}' is no participant")
        if "operator" in (manager.role, participant.role) or manager.id == participant.id:
            raise invalid("manager", "must be another participant, and neither of the two may be an operator")
        granted_at = now(tx) if caller.is_operator else caller.granted_at
        tx.merge(Manager(participant_id=participant.id, manager_id=manager.id, granted_at=granted_at))
    audit.record(tx, caller, "manager.set", participant.id, participant=participant.name, manager=wanted.manager)
    return ManagerView(manager=wanted.manager)


def get(tx: Session, caller: Caller, participant_id: UUID) -> ManagerView:
    participant = visible_participant(tx, caller, participant_id)
    return ManagerView(manager=managers_of(tx, [participant.id]).get(participant.id))


def managers_of(tx: Session, participant_ids: list[UUID]) -> dict[UUID, str]:
    query = select(Manager.participant_id, Participant.name).join(Participant, Participant.id == Manager.manager_id)
    return dict(tx.execute(query.where(Manager.participant_id.in_(participant_ids))).all())


def list_managed(tx: Session, caller: Caller, paging: Paging) -> Page[ParticipantView]:
    query = select(Participant).join(Manager, Manager.participant_id == Participant.id)
    query = query.where(Manager.manager_id == (caller.manager or caller).id)
    return paged(tx, query, [Participant.name], paging, ParticipantView.model_validate)


def acting_for(tx: Session, manager: Caller, participant_id: str) -> Caller:
    """The access reads nothing that was sealed before an operator had a hand in either the login or the appointment."""
    appointment = None
    with suppress(ValueError):
        appointment = tx.get(Manager, UUID(participant_id))
    if appointment is None or appointment.manager_id != manager.id:
        raise Forbidden("you are not that participant's manager")
    participant = tx.get_one(Participant, appointment.participant_id)
    if participant.suspended_at:
        raise Forbidden(f"{participant.name} is suspended")
    granted_at = max(manager.granted_at, appointment.granted_at)
    return Caller(participant.id, participant.name, participant.role, granted_at, manager)
