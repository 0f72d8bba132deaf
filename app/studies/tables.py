"""Jobs and fleets."""

from datetime import datetime
from typing import Literal
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Index, Text
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Leased, Table

JobState = Literal["queued", "running", "done", "failed", "cancelled"]
METER_FILE = "meter_file"
INVOICE_RUN = "invoice_run"
REPLAY = "replay"


class Job(Leased, Table):
    __tablename__ = "jobs"
    __table_args__ = (Index(None, "owner_id", "created_at"),)

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    kind: Mapped[str]
    owner_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"))
    auction_id: Mapped[UUID | None] = mapped_column(ForeignKey("auctions.id"))
    state: Mapped[JobState] = mapped_column(Text, index=True)
    request: Mapped[str] = mapped_column(deferred=True)
    answer: Mapped[str | None] = mapped_column(deferred=True)
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]

    def end(self, state: JobState, moment: datetime) -> None:
        self.state = state
        self.finished_at = moment
        if self.kind in (METER_FILE, REPLAY):
            self.request = ""


class StoredFleet(Table):
    __tablename__ = "fleets"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    document: Mapped[str] = mapped_column(deferred=True)
    households: Mapped[int]
    appliances: Mapped[int]
    stored_at: Mapped[datetime]
