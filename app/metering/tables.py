"""Meter files, their readings, metering points and keys."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.fields import Carrier

Register = Literal["taken", "given", "baseline", "shared_taken", "shared_given"]
"""The last two are a grid operator's own split."""


class MeterUpload(Table):
    """A file that changed at least one reading. Versions count a member's files in a market."""

    __tablename__ = "meter_uploads"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text)
    sha256: Mapped[str]
    uploaded_at: Mapped[datetime]


class DailyReadings(Table):
    """What one file said of one register on one day. For each slot, the last row that has a value counts.

    A row without any value still says that the register exists, so that its slots are missed.
    """

    __tablename__ = "daily_readings"
    __table_args__ = (Index(None, "market_id", "day"), Index(None, "meter", "day"))

    id: Mapped[int] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"))
    meter: Mapped[str]
    """A metering point's `meter`, or `own_meter` of a member that has no metering point."""
    day: Mapped[date]
    carrier: Mapped[Carrier] = mapped_column(Text)
    kind: Mapped[Register] = mapped_column(Text)
    # The upload that brought it. Whose energy it is follows from the metering points.
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"))
    version: Mapped[int]
    packed_kwh: Mapped[bytes]


class MeteringPoint(Table):
    """A metering point is one member's from `first_day` to `last_day`. Null is no limit."""

    __tablename__ = "metering_points"

    id: Mapped[int] = mapped_column(primary_key=True)
    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), index=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    code: Mapped[str]
    """As the member list has it."""
    meter: Mapped[str] = mapped_column(index=True)
    """The code's letters and digits in capitals, by which it is matched."""
    carrier: Mapped[Carrier] = mapped_column(Text)
    first_day: Mapped[date | None]
    last_day: Mapped[date | None]


class MemberKey(Table):
    """A member's key, from `first_day` until that of its next."""

    __tablename__ = "member_keys"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    first_day: Mapped[date] = mapped_column(primary_key=True)
    key: Mapped[float]
