from datetime import datetime
from uuid import UUID

from sqlalchemy.orm import Mapped, mapped_column


class Leased:
    """The columns of anything that a worker runs."""

    queued_at: Mapped[datetime | None]
    hinted_at: Mapped[datetime | None]
    attempts: Mapped[int] = mapped_column(default=0)
    lease_token: Mapped[UUID | None]
    lease_expires_at: Mapped[datetime | None]
    progress: Mapped[str | None]
    reason: Mapped[str | None]

    def release_lease(self) -> None:
        self.lease_token = self.lease_expires_at = self.progress = None
