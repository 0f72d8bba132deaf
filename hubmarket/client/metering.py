"""Imbalance prices, meter readings, settlements and statements. A period includes both of its days."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, uuid
from hubmarket.client.models import (
    AuctionSettlement,
    CurrencyAccount,
    ImbalancePrices,
    MeterPosting,
    MeterReceipt,
    MeterUpload,
    Reading,
    SettledSlot,
    Settlement,
    Statement,
    StatementEnergy,
    StatementLine,
    Unsettled,
)

Day = date | str


__all__ = [
    "AuctionSettlement",
    "CurrencyAccount",
    "ImbalancePrices",
    "MeterPosting",
    "MeterReceipt",
    "MeterUpload",
    "Metering",
    "Reading",
    "SettledSlot",
    "Settlement",
    "Statement",
    "StatementEnergy",
    "StatementLine",
    "Unsettled",
]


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
