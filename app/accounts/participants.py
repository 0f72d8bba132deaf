"""Creating, listing and suspending participants."""

import unicodedata
from collections.abc import Collection
from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts import audit, keys
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Invitation, MailedLink, Participant
from app.core.database import now
from app.core.errors import Conflict, NotFound
from app.core.locks import lock
from app.core.views import Page, Paging, View, paged
from solvers.errors import printable
from solvers.fields import Model, Name, Role


class NewParticipant(Model):
    name: Name
    """Stands for the participant in cases and results, and never changes."""
    role: Role


class ParticipantChange(Model):
    suspended: Annotated[bool, Field(strict=True)]
    """A suspended participant cannot sign in or call the API. Bids that it has already sent stand.

    The keys and invitations that a suspended operator gave others end too.
    """


class ParticipantView(View):
    id: UUID
    name: str
    role: Role
    created_at: datetime
    suspended_at: datetime | None
    erased_at: datetime | None = None


class ChangedParticipant(ParticipantView):
    warnings: list[str]
    """Whose access ended with it."""


class CreatedParticipant(ParticipantView):
    api_key: str
    """Shown this once. Only its hash is stored."""


def create(tx: Session, caller: Caller, new: NewParticipant) -> CreatedParticipant:
    return _with_key(tx, create_without_key(tx, caller, new))


def create_without_key(tx: Session, caller: Caller, new: NewParticipant) -> ParticipantView:
    require_operator(caller)
    return _create(tx, caller, new)


def create_first_operator(tx: Session) -> CreatedParticipant | None:
    """Creates the platform's first operator. Returns None where there is one already."""
    lock(tx, keys.OPERATORS_LOCK)
    if tx.scalar(select(Participant.id).where(Participant.role == "operator").limit(1)):
        return None
    return _with_key(tx, _create(tx, None, NewParticipant(name="operator", role="operator")))


def rescue_key(tx: Session, name: str) -> keys.IssuedKey:
    """Issues a key to a participant whose keys are all lost. It is for whoever holds the database itself."""
    participant = named(tx, name)
    key = keys.mint(tx, participant.id, "from the command line")
    audit.record(tx, None, "key.issued", participant.id, participant=name, prefix=key.prefix)
    return key


def named(tx: Session, name: str) -> Participant:
    participant = tx.scalar(select(Participant).where(Participant.name == printable(name)))
    if participant is None:
        raise NotFound(f"there is no participant named '{printable(name)}'")
    return participant


def folded(name: str) -> str:
    """Names that people would take for one fold to the same text."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def refuse_look_alike(tx: Session, name: str) -> None:
    """For names that are typed. The API takes any name that is free, as released programs expect."""
    for other in tx.scalars(select(Participant.name).where(Participant.name != name)):
        if folded(other) == folded(name):
            raise Conflict(f"name: is nearly the participant '{other}'; tell them apart")


def names_of(tx: Session, participant_ids: Collection[UUID]) -> dict[UUID, str]:
    if not participant_ids:
        return {}
    return dict(tx.execute(select(Participant.id, Participant.name).where(Participant.id.in_(participant_ids))).all())


def get(tx: Session, caller: Caller, participant_id: UUID) -> ParticipantView:
    return ParticipantView.model_validate(keys.visible_participant(tx, caller, participant_id))


def list_participants(tx: Session, caller: Caller, paging: Paging, search: str = "") -> Page[ParticipantView]:
    require_operator(caller)
    query = select(Participant).where(Participant.name.icontains(printable(search), autoescape=True))
    return paged(tx, query, [Participant.name], paging, ParticipantView.model_validate)


def change(tx: Session, caller: Caller, participant_id: UUID, wanted: ParticipantChange) -> ChangedParticipant:
    require_operator(caller)
    participant = keys.visible_participant(tx, caller, participant_id)
    warnings = []
    if wanted.suspended != bool(participant.suspended_at):
        participant.suspended_at = now(tx) if wanted.suspended else None
        participant.erased_at = None
        if wanted.suspended:
            warnings = _end_what_it_issued(tx, caller, participant)
        keys.require_an_operator_left(tx)
        action = "participant.suspended" if wanted.suspended else "participant.reinstated"
        audit.record(tx, caller, action, participant.id, participant=participant.name)
    return ChangedParticipant(**dict(ParticipantView.model_validate(participant)), warnings=warnings)


def _end_what_it_issued(tx: Session, caller: Caller, issuer: Participant) -> list[str]:
    """An operator has seen every key and invitation that it issued, and so could go on in another's name."""
    invited = delete(Invitation).filter_by(issued_by_id=issuer.id).returning(Invitation.participant_id)
    invited_ids = tx.scalars(invited).all()
    tx.execute(delete(MailedLink).where(MailedLink.participant_id.in_(invited_ids)))
    ended = {
        "keys that {} issued for {} are revoked": keys.revoke_issued_by(tx, caller, issuer.id),
        "invitations that {} made for {} have ended": sorted(names_of(tx, invited_ids).values()),
    }
    return [
        f"the {what.format(issuer.name, ', '.join(names))}; issue new ones" for what, names in ended.items() if names
    ]


def _create(tx: Session, caller: Caller | None, new: NewParticipant) -> ParticipantView:
    lock(tx, f"name {new.name}")
    if tx.scalar(select(Participant.id).where(Participant.name == new.name)):
        raise Conflict(f"name: '{new.name}' is taken")
    participant = Participant(name=new.name, role=new.role, created_at=now(tx))
    tx.add(participant)
    tx.flush()
    audit.record(tx, caller, "participant.created", participant.id, participant=new.name, role=new.role)
    return ParticipantView.model_validate(participant)


def _with_key(tx: Session, participant: ParticipantView) -> CreatedParticipant:
    return CreatedParticipant(**dict(participant), api_key=keys.mint(tx, participant.id).api_key)
