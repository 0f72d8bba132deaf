"""Markets and their members."""

from datetime import date, datetime
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, ForeignKey, SQLColumnExpression, event, func
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.money import keep_currency


class Market(Table):
    __tablename__ = "markets"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str]
    mechanism: Mapped[str]
    currency: Mapped[str]
    # Kept, so that stored amounts keep their meaning should ISO 4217 change the currency's minor unit.
    minor_digits: Mapped[int]
    timezone: Mapped[str]
    slot_minutes: Mapped[int]
    config: Mapped[str] = mapped_column(deferred=True)
    schedule: Mapped[str | None]
    next_delivery_date: Mapped[date | None]
    next_opens_at: Mapped[datetime | None] = mapped_column(index=True)
    schedule_problem: Mapped[str | None]
    created_at: Mapped[datetime]
    unaccounted_from: Mapped[date | None]
    """After an upgrade, the first day whose readings are yet to be looked through for unsettled energy."""


@event.listens_for(Market, "load")
def _keep_its_currency(market: Market, _: object) -> None:
    keep_currency(market.currency, market.minor_digits)


class Member(Table):
    __tablename__ = "members"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True, index=True)
    joined_at: Mapped[datetime]
    max_kw: Mapped[float | None]
    # The delivery days for which it may bid. Null is no limit.
    first_day: Mapped[date | None]
    last_day: Mapped[date | None]


class FormerMember(Table):
    """A membership that has ended. Its readings are still settled, and its bills stay readable."""

    __tablename__ = "former_members"

    id: Mapped[int] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    joined_at: Mapped[datetime]
    left_at: Mapped[datetime]
    is_from_log: Mapped[bool] = mapped_column(default=False)
    """It ended under schema 0009 or before. Its days without a bid count only once they are settled again."""


def is_member_on(day: date | SQLColumnExpression[date]) -> ColumnElement[bool]:
    return (func.coalesce(Member.first_day, day) <= day) & (func.coalesce(Member.last_day, day) >= day)


class ReplacedConfig(Table):
    """A config that a market had until it was changed. The days before that keep its tariff."""

    __tablename__ = "replaced_configs"

    id: Mapped[int] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), index=True)
    config: Mapped[str]
    replaced_at: Mapped[datetime]


class ReadingChoice(Table):
    """How the last file of a source was read."""

    __tablename__ = "reading_choices"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    sha256: Mapped[str] = mapped_column(primary_key=True)
    """Of the source's name."""
    layout_sha256: Mapped[str]
    options: Mapped[str]
