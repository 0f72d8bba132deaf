"""Who is asking."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, overload
from uuid import UUID

from sqlalchemy import ColumnElement, SQLColumnExpression

from app.core.errors import Forbidden
from solvers.fields import Role


@dataclass(frozen=True)
class Caller:
    id: UUID
    name: str
    role: Role
    granted_at: datetime
    """When an operator last had a hand in this access."""
    manager: "Caller | None" = None
    """Who is really asking, where a manager acts for this participant."""
    key_id: UUID | None = None
    """None in the console."""

    @property
    def is_operator(self) -> bool:
        return self.role == "operator"

    @overload
    def may_read_sealed(self, sealed_at: datetime) -> bool: ...

    @overload
    def may_read_sealed(self, sealed_at: SQLColumnExpression[datetime]) -> ColumnElement[bool]: ...

    def may_read_sealed(self, sealed_at: datetime | SQLColumnExpression[datetime]) -> bool | ColumnElement[bool]:
        """Whether this access may read what its owner sealed at that time. For a column, the same as a condition.

        What was sealed before an operator issued the access stays sealed to it. Otherwise an operator could read a bid
        by issuing itself a key in the bidder's name.
        """
        readable: bool | ColumnElement[bool] = is_readable(sealed_at, self.granted_at)
        return readable


def is_readable(sealed_at: Any, granted_at: Any) -> Any:
    """`Caller.may_read_sealed`, for a prepared query that takes `granted_at` as a parameter."""
    return sealed_at >= granted_at


def require_operator(caller: Caller) -> None:
    if not caller.is_operator:
        raise Forbidden("only an operator may do this")


def require_own_access(caller: Caller) -> None:
    """For what would outlast a manager's appointment."""
    if caller.manager:
        raise Forbidden(f"only {caller.name} itself or an operator may do this, and not its manager")


def require_self_or_operator(caller: Caller, participant_id: UUID) -> None:
    if caller.id != participant_id and not caller.is_operator:
        raise Forbidden("this belongs to another participant")
