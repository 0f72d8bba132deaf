"""The ledger, the dashboard, the audit log and the platform's status."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, uuid
from hubmarket.client.models import Answer
from solvers.result import BeforeAndAfter


class LedgerEntry(Answer):
    id: int
    posting_id: UUID
    kind: str
    auction_id: UUID
    market_id: UUID
    delivery_date: date
    account: str
    participant_id: UUID | None
    amount: Decimal
    amount_minor: int
    currency: str
    posted_at: datetime


class Figures(Answer):
    bids: int
    welfare: float
    par: BeforeAndAfter
    peak_kw: BeforeAndAfter
    energy_kwh: dict[str, float]
    payments: Decimal
    paid_in: Decimal
    paid_out: Decimal
    external_cost: Decimal
    operator_surplus: Decimal
    own_payment: Decimal | None


class AuctionFigures(Figures):
    id: UUID
    delivery_date: date
    starts_at: datetime


class Totals(Figures):
    auctions: int


class Dashboard(Answer):
    market_id: UUID
    currency: str
    auctions: list[AuctionFigures]
    next_cursor: str | None
    totals: Totals


class Event(Answer):
    id: int
    at: datetime
    actor: str | None
    action: str
    subject_id: UUID
    details: dict[str, Any]


class Heartbeat(Answer):
    part: str
    host: str
    seen_at: datetime
    alive: bool


class Status(Answer):
    auctions: dict[str, int]
    queue_age_seconds: float
    heartbeats: list[Heartbeat]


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
