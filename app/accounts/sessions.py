"""A browser's session is a random token in a cookie. Only its hash is stored."""

import secrets
from datetime import timedelta
from uuid import UUID

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.accounts.tables import BrowserSession, Participant, Password
from app.core.database import now
from solvers.documents import sha256

LIFETIME = timedelta(hours=12)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def begin(tx: Session, participant_id: UUID) -> str:
    token = new_token()
    moment = now(tx)
    tx.execute(
        delete(BrowserSession).filter_by(participant_id=participant_id).where(BrowserSession.expires_at <= moment)
    )
    tx.add(BrowserSession(sha256=sha256(token), participant_id=participant_id, expires_at=moment + LIFETIME))
    return token


def holder(tx: Session, token: str) -> Caller | None:
    """Who a session belongs to. None if it is unknown or expired, or its holder is suspended."""
    query = (
        select(Participant.id, Participant.name, Participant.role, Password.granted_at)
        .join(BrowserSession, BrowserSession.participant_id == Participant.id)
        .join(Password, Password.participant_id == Participant.id)
        .where(BrowserSession.sha256 == sha256(token), BrowserSession.expires_at > now(tx))
        .where(Participant.suspended_at.is_(None))
    )
    found = tx.execute(query).first()
    return Caller(*found) if found else None


def end(tx: Session, token: str) -> None:
    tx.execute(delete(BrowserSession).filter_by(sha256=sha256(token)))


def end_all(tx: Session, participant_id: UUID) -> None:
    tx.execute(delete(BrowserSession).filter_by(participant_id=participant_id))
