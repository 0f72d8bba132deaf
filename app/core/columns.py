"""The base of every table, with column types that mean the same on Postgres and SQLite."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from uuid import UUID

from sqlalchemy import BigInteger, DateTime, Dialect, Double, Integer, MetaData, Text, TypeDecorator
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

# SQLite counts up only a column that is declared INTEGER, which has 64 bits there.
Int64 = BigInteger().with_variant(Integer, "sqlite")


class UtcTime(TypeDecorator[datetime]):
    """SQLite drops an offset without converting, so times go in as UTC and get their offset back on the way out."""

    impl = DateTime(timezone=True)
    cache_ok = True

    @property
    def python_type(self) -> type[datetime]:
        return datetime

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is not None and value.tzinfo is None:
            raise TypeError("a stored time needs an offset")
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Table(DeclarativeBase):
    """Documents are stored as canonical JSON text: JSONB would rewrite their numbers, and so their hashes."""

    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map = {datetime: UtcTime, int: Int64, float: Double, str: Text}  # noqa: RUF012


class Leased:
    """The columns of anything that a worker runs. Each table declares its own `id` and `state`."""

    if TYPE_CHECKING:
        id: Mapped[UUID]
        state: Mapped[Any]

    queued_at: Mapped[datetime | None]
    hinted_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    lease_token: Mapped[UUID | None]
    lease_expires_at: Mapped[datetime | None]
    progress: Mapped[str | None]
    reason: Mapped[str | None]

    def release_lease(self) -> None:
        self.lease_token = self.lease_expires_at = self.progress = None
