"""Imbalance prices, meter readings, settlements and statements. A period includes both of its days."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, uuid
from hubmarket.client.models import Answer

Day = date | str


class ImbalancePrices(Answer):
    version: int
    prices: dict[str, dict[str, float | list[float]]]
    set_at: datetime


class Unsettled(Answer):
    market_id: UUID
    market_name: str
    carrier: str
    starts_at: datetime
    ends_at: datetime
    slots: int
    reason: str


class MeterPosting(Answer):
    auction_id: UUID
    delivery_date: date
    carrier: str
    kind: str
    amount: Decimal


class MeterReceipt(Answer):
    version: int | None
    starts_at: datetime
    ends_at: datetime
    total_kwh: float
    new: int
    changed: int
    unchanged: int
    currency: str
    amount: Decimal
    postings: list[MeterPosting]
    unsettled: list[Unsettled]
    warnings: list[str]
    report: dict[str, Any]


class Reading(Answer):
    starts_at: datetime
    carrier: str
    kind: str
    kwh: float
    version: int


class MeterUpload(Answer):
    version: int
    carrier: str
    sha256: str
    uploaded_at: datetime


class SettledSlot(Answer):
    starts_at: datetime
    award_kwh: float
    metered_kwh: float | None
    baseline_kwh: float | None
    difference_kwh: float | None
    price: float | None
    reason: str | None


class AuctionSettlement(Answer):
    auction_id: UUID
    delivery_date: date
    carrier: str
    prices_version: int | None
    amount: Decimal
    slots: list[SettledSlot]


class Settlement(Answer):
    currency: str
    amount: Decimal
    auctions: list[AuctionSettlement]
    unsettled: list[Unsettled]


class StatementLine(Answer):
    entry_id: int
    delivery_date: date
    market_id: UUID
    market_name: str
    auction_id: UUID
    kind: str
    amount: Decimal
    posted_at: datetime


class CurrencyAccount(Answer):
    currency: str
    clearing: Decimal
    imbalance: Decimal
    total: Decimal
    lines: list[StatementLine]


class StatementEnergy(Answer):
    delivery_date: date
    market_id: UUID
    market_name: str
    carrier: str
    award_kwh: float
    metered_kwh: float | None
    baseline_kwh: float | None
    more_kwh: float
    less_kwh: float
    unsettled_slots: int


class Statement(Answer):
    participant_id: UUID
    participant: str
    first_day: date
    last_day: date
    issued_at: datetime
    currencies: list[CurrencyAccount]
    energy: list[StatementEnergy]
    unsettled: list[Unsettled]


class Metering(Connection):
    def put_imbalance_prices(self, market_id: Id, prices: Document) -> ImbalancePrices:
        """`prices` is as in `{"electricity": {"more": 0.4, "less": 0.1}}`."""
        return self._call(ImbalancePrices, "PUT", f"/markets/{uuid(market_id)}/imbalance-prices", {"prices": prices})

    def get_imbalance_prices(self, market_id: Id, version: int | None = None) -> ImbalancePrices:
        path = f"/markets/{uuid(market_id)}/imbalance-prices"
        return self._call(ImbalancePrices, "GET", path, params={"version": version})

    def upload_readings(self, market_id: Id, participant_id: Id, file: bytes, **options: Any) -> MeterReceipt:
        """`options` are `carrier`, `kind`, and those that settle what a file leaves open, such as `column`."""
        path = f"{_member(market_id, participant_id)}/readings"
        return self._call(MeterReceipt, "POST", path, params=options, repeatable=True, files={"file": file})

    def preview_readings(self, market_id: Id, participant_id: Id, file: bytes, **options: Any) -> MeterReceipt:
        path = f"{_member(market_id, participant_id)}/readings/preview"
        return self._call(MeterReceipt, "POST", path, params=options, repeatable=True, files={"file": file})

    def list_readings(
        self, market_id: Id, participant_id: Id, first_day: Day, last_day: Day, *, history: bool = False
    ) -> Iterator[Reading]:
        path = f"{_member(market_id, participant_id)}/readings"
        return self._pages(Reading, path, history=history, **_days(first_day, last_day))

    def list_meter_uploads(self, market_id: Id, participant_id: Id) -> Iterator[MeterUpload]:
        return self._pages(MeterUpload, f"{_member(market_id, participant_id)}/meter-uploads")

    def get_settlement(self, market_id: Id, participant_id: Id, first_day: Day, last_day: Day) -> Settlement:
        path = f"{_member(market_id, participant_id)}/settlement"
        return self._call(Settlement, "GET", path, params=_days(first_day, last_day))

    def get_statement(
        self, participant_id: Id, first_day: Day, last_day: Day, *, market_id: Id | None = None
    ) -> Statement:
        params = {**_days(first_day, last_day), "market_id": market_id}
        return self._call(Statement, "GET", f"/participants/{uuid(participant_id)}/statement", params=params)

    def export_statement(
        self, participant_id: Id, first_day: Day, last_day: Day, format: str = "html", *, market_id: Id | None = None
    ) -> bytes:
        """`format` is `html`, `csv` or `xlsx`."""
        params = {**_days(first_day, last_day), "format": format, "market_id": market_id}
        return self._send("GET", f"/participants/{uuid(participant_id)}/statement/file", params=params).content

    def export_result(self, auction_id: Id) -> bytes:
        """As CSV."""
        return self._send("GET", f"/auctions/{uuid(auction_id)}/result.csv").content


def _member(market_id: Id, participant_id: Id) -> str:
    return f"/markets/{uuid(market_id)}/members/{uuid(participant_id)}"


def _days(first_day: Day, last_day: Day) -> dict[str, Day]:
    return {"from": first_day, "to": last_day}
