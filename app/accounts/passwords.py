"""Signing in, and setting a password. Hashing is slow, so it runs outside any transaction."""

import threading
import unicodedata
from datetime import datetime
from functools import cache
from uuid import UUID

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts import audit, participants, sessions, throttle
from app.accounts.caller import Caller, require_own_access
from app.accounts.tables import Invitation, MailedLink, Participant, Password
from app.core.database import Database, now
from app.core.errors import Forbidden
from solvers.errors import invalid

MIN_PASSWORD_LENGTH = 12
MAX_PASSWORD_LENGTH = 200
_hasher = PasswordHasher()
# Each hash takes 64 MB.
_few_at_once = threading.BoundedSemaphore(4)


def sign_in(db: Database, name: str, password: str, address: str) -> str:
    """Checks a name and password, and returns the token of a new session."""
    participant = _verify_password(db, name, password, address, "password", "the name or the password is wrong")
    if participant.suspended_at:
        raise Forbidden("this participant is suspended; ask the operator")
    with db.transaction() as tx:
        return sessions.begin(tx, participant.id)


def change(db: Database, caller: Caller, old: str, new: str, address: str) -> str:
    """Changes the caller's password and ends all its sessions. Returns the token of a new one."""
    require_own_access(caller)
    digest = hashed(new)
    _verify_password(db, caller.name, old, address, "old_password", "is not your present password")
    with db.transaction() as tx:
        store(tx, caller.id, digest, caller.granted_at)
        audit.record(tx, caller, "password.changed", caller.id, participant=caller.name)
        return sessions.begin(tx, caller.id)


def reset(db: Database, name: str, password: str) -> None:
    """Sets a password without the old one. It is for whoever holds the database itself."""
    digest = hashed(password)
    with db.transaction() as tx:
        participant = participants.named(tx, name)
        store(tx, participant.id, digest, now(tx))
        throttle.forgive(tx, participant.name)
        audit.record(tx, None, "password.reset", participant.id, participant=participant.name)


def hashed(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise invalid("password", f"needs between {MIN_PASSWORD_LENGTH} and {MAX_PASSWORD_LENGTH} characters")
    with _few_at_once:
        return _hasher.hash(_normalised(password))


def store(tx: Session, participant_id: UUID, digest: str, granted_at: datetime) -> None:
    tx.merge(Password(participant_id=participant_id, argon2=digest, granted_at=granted_at))
    for links in (Invitation, MailedLink):
        tx.execute(delete(links).filter_by(participant_id=participant_id))
    sessions.end_all(tx, participant_id)


def _verify_password(db: Database, name: str, password: str, address: str, field: str, cause: str) -> Participant:
    """The participant whose password this is. Counts the attempt, and refuses a wrong one under `field`."""
    with db.transaction() as tx:
        throttle.count_attempt(tx, name, address)
        query = select(Participant, Password.argon2).join(Password).where(Participant.name == name)
        found = tx.execute(query).first() if "\x00" not in name else None
    try:
        with _few_at_once:
            # An unknown name takes as long as a known one.
            _hasher.verify(found.argon2 if found else _decoy_hash(), _normalised(password[: MAX_PASSWORD_LENGTH + 1]))
    except VerificationError:
        found = None
    if found is None:
        raise invalid(field, cause)
    with db.transaction() as tx:
        throttle.forgive(tx, name)
    return found[0]


@cache
def _decoy_hash() -> str:
    return _hasher.hash(sessions.new_token())


def _normalised(password: str) -> bytes:
    """A password's bytes in one Unicode form, since keyboards differ in how they compose an accent."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")
