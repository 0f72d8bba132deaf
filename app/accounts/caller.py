"""Who is asking."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from app.core.errors import Forbidden
from solvers.fields import Role


@dataclass(frozen=True)
class Caller:
    id: UUID
    name: str
    role: Role
    granted_at: datetime
    """When an operator last had a hand in this access. Bids that were sealed before then stay sealed to it."""

    @property
    def is_operator(self) -> bool:
        return self.role == "operator"


def require_operator(caller: Caller) -> None:
    if not caller.is_operator:
        raise Forbidden("only an operator may do this")


def require_self_or_operator(caller: Caller, participant_id: UUID) -> None:
    if caller.id != participant_id and not caller.is_operator:
        raise Forbidden("this belongs to another participant")
