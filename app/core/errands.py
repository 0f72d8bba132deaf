"""An errand is a short call to the outside, which is repeated until it succeeds.

Unlike a run it has a time limit, so its lease needs no renewing: claiming it just puts its due time off.
"""

from datetime import datetime, timedelta
from typing import TypeVar
from uuid import UUID, uuid4

from sqlalchemy.orm import Mapped, Session, mapped_column

from app.core.database import now

LEASE = timedelta(minutes=3)


class Errand:
    """The columns of anything that a courier carries out."""

    due_at: Mapped[datetime | None] = mapped_column(index=True)
    """Null once nothing is left to do."""
    lease_token: Mapped[UUID | None]

    def put_off(self, until: datetime | None) -> None:
        """Also drops the outcome of a try that is under way."""
        self.due_at = until
        self.lease_token = None


Row = TypeVar("Row", bound=Errand)


class Setback(Exception):
    """Why a try failed, in words that follow the name of what was called. It holds no secret."""

    def __init__(self, cause: str, is_final: bool = False, wait: timedelta = timedelta()) -> None:
        super().__init__(cause)
        self.is_final = is_final
        self.wait = wait


def claim(tx: Session, table: type[Row], errand_id: UUID) -> Row | None:
    """Takes an errand that is due. If this process dies, it falls due again when the lease ends."""
    row = tx.get(table, errand_id, with_for_update=True)
    moment = now(tx)
    if row is None or row.due_at is None or row.due_at > moment:
        return None
    row.due_at = moment + LEASE
    row.lease_token = uuid4()
    return row


def held(tx: Session, table: type[Row], errand_id: UUID, token: UUID | None) -> Row | None:
    """The locked row of a claim. None once it was changed, removed or taken over."""
    row = tx.get(table, errand_id, with_for_update=True)
    return row if row and row.lease_token == token else None
