from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table


class StoredFleet(Table):
    __tablename__ = "fleets"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    document: Mapped[str] = mapped_column(deferred=True)
    households: Mapped[int]
    appliances: Mapped[int]
    stored_at: Mapped[datetime]
