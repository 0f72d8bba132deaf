"""Slows the guessing of passwords. Counted in the database, so that it holds across API processes."""

from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from app.accounts.tables import LoginAttempt
from app.core.database import now
from app.core.errors import TooMany
from app.core.locks import lock
from solvers.documents import sha256
from solvers.errors import printable

WINDOW_MINUTES = 15
# One address is stopped long before the name is, so that it cannot lock the rightful owner out.
MAX_ATTEMPTS_PER_NAME_AND_ADDRESS = 5
MAX_ATTEMPTS_PER_NAME = 30
MAX_ATTEMPTS_PER_ADDRESS = 50


def count_attempt(tx: Session, name: str, address: str, what: str = "wrong passwords") -> None:
    """Counts a try at a password, and refuses it after too many.

    Commit this before the password is tried: guesses that run side by side must all count.
    """
    lock(tx, "login attempts")
    moment = now(tx)
    digest = sha256(printable(name))
    tx.execute(delete(LoginAttempt).where(LoginAttempt.at <= moment - timedelta(minutes=WINDOW_MINUTES)))
    by_name = LoginAttempt.name_sha256 == digest
    by_address = LoginAttempt.address == address
    limits = (
        (by_name & by_address, MAX_ATTEMPTS_PER_NAME_AND_ADDRESS),
        (by_name, MAX_ATTEMPTS_PER_NAME),
        (by_address, MAX_ATTEMPTS_PER_ADDRESS),
    )
    for same, most in limits:
        if tx.execute(select(func.count()).where(same)).scalar_one() >= most:
            raise TooMany(f"there have been too many {what}; wait {WINDOW_MINUTES} minutes")
    tx.add(LoginAttempt(name_sha256=digest, address=address, at=moment))


def forgive(tx: Session, name: str) -> None:
    """Forgets the failed attempts at a name."""
    tx.execute(delete(LoginAttempt).where(LoginAttempt.name_sha256 == sha256(printable(name))))
