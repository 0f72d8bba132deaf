"""Heartbeats."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table


class Heartbeat(Table):
    __tablename__ = "heartbeats"

    part: Mapped[str] = mapped_column(primary_key=True)
    host: Mapped[str] = mapped_column(primary_key=True)
    seen_at: Mapped[datetime]
