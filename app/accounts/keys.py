"""API keys. A key holds 256 random bits, so one round of SHA-256 hides it as well as a slow hash would."""

import secrets
from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field
from sqlalchemy import bindparam, delete, func, select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_own_access, require_self_or_operator
from app.accounts.notices.tables import Webhook
from app.accounts.tables import ApiKey, Participant
from app.core.database import now
from app.core.errors import Conflict, Forbidden, NotFound, Unauthorized
from app.core.locks import lock
from app.core.views import Page, Paging, View, paged
from solvers.documents import sha256
from solvers.errors import invalid
from solvers.fields import Model, Name

MOST_LIVE_KEYS = 100
OPERATORS_LOCK = "operators"


class NewKey(Model):
    label: Name | None = None
    read_only: Annotated[bool, Field(strict=True)] = False
    """For a device. Such a key reads its holder's prices and plan at `/v1/plan`, and can do nothing else."""


class KeyView(View):
    id: UUID
    prefix: str
    """The key's first characters, to tell keys apart."""
    label: str | None
    created_at: datetime
    revoked_at: datetime | None
    read_only: bool = False


class IssuedKey(KeyView):
    api_key: str
    """Shown this once. Only its hash is stored."""


_HOLDER = (
    select(Participant.id, Participant.name, Participant.role, ApiKey.granted_at, Participant.suspended_at)
    .add_columns(ApiKey.id.label("key_id"), ApiKey.read_only)
    .join(ApiKey)
    .where(ApiKey.sha256 == bindparam("digest"), ApiKey.revoked_at.is_(None))
)


def authenticate(tx: Session, api_key: str, allow_read_only: bool = False) -> Caller:
    """The holder of an API key. Refuses a key that is unknown or revoked, or whose holder is suspended."""
    holder = tx.connection().execute(_HOLDER, {"digest": sha256(api_key)}).first()
    if holder is None:
        raise Unauthorized("the API key is unknown or revoked")
    if holder.suspended_at:
        raise Forbidden("this participant is suspended; ask the operator")
    if holder.read_only and not allow_read_only:
        raise Forbidden("this key is read-only, and reads nothing but /v1/plan")
    return Caller(holder.id, holder.name, holder.role, holder.granted_at, key_id=holder.key_id)


def mint(
    tx: Session, participant_id: UUID, label: str | None = None, asker: Caller | None = None, read_only: bool = False
) -> IssuedKey:
    """Makes and stores a key, with no check of who asks."""
    secret = f"hm_{secrets.token_urlsafe(32)}"
    moment = now(tx)
    is_own = asker is not None and asker.id == participant_id
    key = ApiKey(
        participant_id=participant_id,
        sha256=sha256(secret),
        prefix=secret[:9],
        label=label,
        created_at=moment,
        granted_at=asker.granted_at if asker and is_own else moment,
        issued_by_id=asker.id if asker and not is_own else None,
        parent_key_id=asker.key_id if asker else None,
        read_only=read_only,
    )
    tx.add(key)
    tx.flush()
    return IssuedKey(**dict(KeyView.model_validate(key)), api_key=secret)


def issue(tx: Session, caller: Caller, participant_id: UUID, new: NewKey) -> IssuedKey:
    """Gives a participant a new key. One that it issues to itself reads no more than the access that asked."""
    require_own_access(caller)
    owner = visible_participant(tx, caller, participant_id)
    if new.read_only and owner.role == "operator":
        raise invalid("read_only", "is for a member's devices; an operator has no plan")
    live = select(func.count()).where(ApiKey.participant_id == owner.id, ApiKey.revoked_at.is_(None))
    if tx.execute(live).scalar_one() >= MOST_LIVE_KEYS:
        raise Conflict(f"{owner.name} has {MOST_LIVE_KEYS} keys already; revoke one first")
    key = mint(tx, owner.id, new.label, caller, new.read_only)
    audit.record(tx, caller, "key.issued", owner.id, participant=owner.name, prefix=key.prefix)
    return key


def revoke(tx: Session, caller: Caller, participant_id: UUID, key_id: UUID) -> KeyView:
    require_own_access(caller)
    owner = visible_participant(tx, caller, participant_id)
    key = tx.get(ApiKey, key_id, with_for_update=True)
    if key is None or key.participant_id != owner.id:
        raise NotFound(f"{owner.name} has no such key")
    if key.revoked_at is None:
        key.revoked_at = now(tx)
        if owner.role == "operator":
            require_an_operator_left(tx)
        audit.record(tx, caller, "key.revoked", owner.id, participant=owner.name, prefix=key.prefix)
    return KeyView.model_validate(key)


def revoke_issued_by(tx: Session, caller: Caller, issuer_id: UUID) -> list[str]:
    """Revokes the keys that an operator issued in others' names, and the keys and webhooks made with those.

    Returns the names of the holders who lose a working key.
    """
    holders = set()
    seen = set[UUID]()
    found = tx.scalars(select(ApiKey).filter_by(issued_by_id=issuer_id)).all()
    while found:
        seen.update(key.id for key in found)
        for key in (key for key in found if key.revoked_at is None):
            key.revoked_at = now(tx)
            name = tx.get_one(Participant, key.participant_id).name
            holders.add(name)
            audit.record(tx, caller, "key.revoked", key.participant_id, participant=name, prefix=key.prefix)
        children = tx.scalars(select(ApiKey).where(ApiKey.parent_key_id.in_([key.id for key in found])))
        found = [key for key in children if key.id not in seen]
    tx.execute(delete(Webhook).where(Webhook.key_id.in_(seen)))
    return sorted(holders)


def list_keys(tx: Session, caller: Caller, participant_id: UUID, paging: Paging) -> Page[KeyView]:
    query = select(ApiKey).where(ApiKey.participant_id == visible_participant(tx, caller, participant_id).id)
    return paged(tx, query, [ApiKey.created_at, ApiKey.id], paging, KeyView.model_validate, descending=True)


def visible_participant(tx: Session, caller: Caller, participant_id: UUID) -> Participant:
    require_self_or_operator(caller, participant_id)
    participant = tx.get(Participant, participant_id)
    if participant is None:
        raise NotFound("there is no such participant")
    return participant


def require_an_operator_left(tx: Session) -> None:
    """Refuses a change after which no operator has a working key."""
    lock(tx, OPERATORS_LOCK)
    usable = select(ApiKey.id).join(Participant).where(ApiKey.revoked_at.is_(None), Participant.suspended_at.is_(None))
    if tx.scalar(usable.where(Participant.role == "operator").limit(1)) is None:
        raise Conflict("this would lock out the last operator; issue another operator key first")
