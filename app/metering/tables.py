"""Meter files and their readings."""

from datetime import datetime
from typing import Literal
from uuid import UUID

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.fields import Carrier

Register = Literal["taken", "given", "baseline"]


class MeterUpload(Table):
    """A file that changed at least one reading. Versions count a member's files in a market."""

    __tablename__ = "meter_uploads"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text)
    sha256: Mapped[str]
    uploaded_at: Mapped[datetime]


class Reading(Table):
    """The highest version of a slot's register counts."""

    __tablename__ = "readings"

    market_id: Mapped[UUID] = mapped_column(ForeignKey("markets.id"), primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    starts_at: Mapped[datetime] = mapped_column(primary_key=True)
    kind: Mapped[Register] = mapped_column(Text, primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    carrier: Mapped[Carrier] = mapped_column(Text)
    kwh: Mapped[float]
