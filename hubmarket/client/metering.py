"""Terms of settlement, meter readings, settlements and statements. A period includes both of its days."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.jobs import Jobs
from hubmarket.client.models import (
    AuctionSettlement,
    CurrencyAccount,
    ImbalancePrices,
    MarketTerms,
    MeterFileReceipt,
    MeterPosting,
    MeterReceipt,
    MeterUpload,
    Reading,
    SettledSlot,
    Settlement,
    Statement,
    StatementEnergy,
    StatementLine,
    TermsReceipt,
    Unsettled,
)
from hubmarket.client.waiting import OnProgress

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


class Metering(Jobs):
    def put_settlement_terms(self, market_id: Id, rule: str, *, preview: bool = False, **terms: Any) -> TermsReceipt:
        """`terms` are `first_day`, `tariff`, `other_tariffs`, `shared_price` and `split`."""
        path = f"/markets/{uuid(market_id)}/settlement"
        return self._call(TermsReceipt, "PUT", path, given(rule=rule, **terms), params={"preview": preview})

    def get_settlement_terms(self, market_id: Id) -> MarketTerms:
        return self._call(MarketTerms, "GET", f"/markets/{uuid(market_id)}/settlement")

    def upload_meter_file(
        self,
        market_id: Id,
        file: bytes,
        *,
        timeout_seconds: float | None = None,
        progress: OnProgress | None = None,
        **options: Any,
    ) -> MeterFileReceipt:
        """Any number of members' meters. `options` are `preview`, `kind`, `skip_unknown`, `carrier` and the reader's.

        A large file runs as a job, for which this waits as `wait_for_job` does.
        """
        path = f"/markets/{uuid(market_id)}/readings"
        answer = self._send("POST", path, params=options, repeatable=True, files={"file": file})
        return self._now_or_from_job(MeterFileReceipt, answer, timeout_seconds, progress)

    def put_imbalance_prices(self, market_id: Id, prices: Document, *, preview: bool = False) -> ImbalancePrices:
        """`prices` is as in `{"electricity": {"more": 0.4, "less": 0.1}}`."""
        path = f"/markets/{uuid(market_id)}/imbalance-prices"
        return self._call(ImbalancePrices, "PUT", path, {"prices": prices}, params={"preview": preview or None})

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
        self, participant_id: Id, first_day: Day, last_day: Day, *, market_id: Id | None = None, by: str | None = None
    ) -> Statement:
        """`by` is `delivery` or `posting`: the day that puts an entry into the period."""
        params = {**_days(first_day, last_day), "market_id": market_id, "by": by}
        return self._call(Statement, "GET", f"/participants/{uuid(participant_id)}/statement", params=params)

    def export_statement(
        self,
        participant_id: Id,
        first_day: Day,
        last_day: Day,
        format: str = "html",
        *,
        market_id: Id | None = None,
        by: str | None = None,
    ) -> bytes:
        """`format` is `html`, `csv` or `xlsx`."""
        params = {**_days(first_day, last_day), "format": format, "market_id": market_id, "by": by}
        return self._send("GET", f"/participants/{uuid(participant_id)}/statement/file", params=params).content

    def export_result(self, auction_id: Id, revision: int | None = None) -> bytes:
        """As CSV."""
        return self._send("GET", f"/auctions/{uuid(auction_id)}/result.csv", params={"revision": revision}).content


def _member(market_id: Id, participant_id: Id) -> str:
    return f"/markets/{uuid(market_id)}/members/{uuid(participant_id)}"


def _days(first_day: Day, last_day: Day) -> dict[str, Day]:
    return {"from": first_day, "to": last_day}
