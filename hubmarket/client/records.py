"""The ledger, the dashboard, the audit log and the platform's status."""

from collections.abc import Iterator
from datetime import date

from pydantic import RootModel

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, uuid
from hubmarket.client.models import (
    AuctionFigures,
    Dashboard,
    Event,
    Figures,
    Finding,
    Heartbeat,
    LedgerEntry,
    Status,
    Totals,
)

__all__ = ["AuctionFigures", "Dashboard", "Event", "Figures", "Heartbeat", "LedgerEntry", "Records", "Status", "Totals"]


class Records(Connection):
    def list_ledger(
        self, *, auction_id: Id | None = None, market_id: Id | None = None, participant_id: Id | None = None
    ) -> Iterator[LedgerEntry]:
        filters = {"auction_id": auction_id, "market_id": market_id, "participant_id": participant_id}
        return self._pages(LedgerEntry, "/ledger", **filters)

    def get_dashboard(
        self, market_id: Id, first_day: date | str | None = None, last_day: date | str | None = None
    ) -> Dashboard:
        """With every auction of the range, however many pages that takes."""
        path = f"/markets/{uuid(market_id)}/dashboard"
        params = {"from": first_day, "to": last_day, "limit": self.page_size}
        page = self._call(Dashboard, "GET", path, params=params)
        auctions = list(page.auctions)
        while page.next_cursor is not None:
            page = self._call(Dashboard, "GET", path, params=params | {"cursor": page.next_cursor})
            auctions += page.auctions
        return page.model_copy(update={"auctions": auctions})

    def list_audit(self, subject_id: Id | None = None) -> Iterator[Event]:
        return self._pages(Event, "/audit", subject_id=subject_id)

    def get_status(self) -> Status:
        return self._call(Status, "GET", "/status")

    def check_installation(self) -> list[Finding]:
        return self._call(RootModel[list[Finding]], "GET", "/installation").root
