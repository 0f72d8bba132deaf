"""A link, good once, with which a participant chooses its password."""

from datetime import timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit, passwords, sessions, throttle
from app.accounts.caller import Caller, require_operator
from app.accounts.keys import visible_participant
from app.accounts.tables import Invitation, Participant
from app.core.database import Database, now
from app.core.errors import NotFound
from solvers.documents import sha256

VALID_DAYS = 7


def invite(tx: Session, caller: Caller, participant_id: UUID) -> str:
    """Makes an invitation, in place of any earlier one, and returns its link's token.

    A present password works until the link is used.
    """
    require_operator(caller)
    participant = visible_participant(tx, caller, participant_id)
    token = sessions.new_token()
    tx.merge(
        Invitation(participant_id=participant.id, sha256=sha256(token), created_at=now(tx), issued_by_id=caller.id)
    )
    audit.record(tx, caller, "participant.invited", participant.id, participant=participant.name)
    return token


def invited_name(tx: Session, token: str) -> str:
    return _invited(tx, token).name


def accept(db: Database, token: str, password: str) -> str:
    """Sets the invited participant's password, signs it in, and returns the new session's token."""
    with db.reading() as tx:
        _invited(tx, token)
    digest = passwords.hashed(password)
    with db.transaction() as tx:
        participant = _invited(tx, token)
        # Whoever holds the link may be the operator, so what is sealed by now stays sealed to this access.
        passwords.store(tx, participant.id, digest, now(tx))
        throttle.forgive(tx, participant.name)
        audit.record(tx, None, "invitation.accepted", participant.id, participant=participant.name)
        return sessions.begin(tx, participant.id)


def _invited(tx: Session, token: str) -> Participant:
    query = select(Participant).join(Invitation).where(Participant.suspended_at.is_(None))
    fresh = Invitation.created_at > now(tx) - timedelta(days=VALID_DAYS)
    found = tx.scalar(query.where(Invitation.sha256 == sha256(token), fresh).with_for_update(of=Invitation))
    if found is None:
        raise NotFound("this invitation has been used, or has expired; ask the operator for a new one")
    return found
