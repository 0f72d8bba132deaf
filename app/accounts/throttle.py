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
MOST_FOR_BOTH, MOST_FOR_NAME, MOST_FOR_ADDRESS = 5, 30, 50


def count_attempt(tx: Session, name: str, address: str) -> None:
    """Commit this before the password is tried: guesses that run side by side must all count."""
    lock(tx, "login attempts")
    moment, digest = now(tx), sha256(printable(name))
    tx.execute(delete(LoginAttempt).where(LoginAttempt.at <= moment - timedelta(minutes=WINDOW_MINUTES)))
    by_name, by_address = LoginAttempt.name_sha256 == digest, LoginAttempt.address == address
    for same, most in ((by_name & by_address, MOST_FOR_BOTH), (by_name, MOST_FOR_NAME), (by_address, MOST_FOR_ADDRESS)):
        if tx.execute(select(func.count()).where(same)).scalar_one() >= most:
            raise TooMany(f"there have been too many wrong passwords; wait {WINDOW_MINUTES} minutes")
    tx.add(LoginAttempt(name_sha256=digest, address=address, at=moment))


def forgive(tx: Session, name: str) -> None:
    tx.execute(delete(LoginAttempt).where(LoginAttempt.name_sha256 == sha256(printable(name))))
