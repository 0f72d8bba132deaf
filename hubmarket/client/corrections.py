"""Putting mistakes right. With `preview`, each answers who would pay what, and stores nothing."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.models import Correction, CorrectionReceipt, UnsettledDay, UnsettledTotal

Day = date | str


class Corrections(Connection):
    def reverse_auction(
        self, auction_id: Id, reason: str, *, case_revision: int | None = None, preview: bool = False
    ) -> CorrectionReceipt:
        """Takes back a published auction with its settlements, and leaves it failed."""
        wanted = given(reason=reason, case_revision=case_revision)
        return self._correct(f"/auctions/{uuid(auction_id)}/reverse", wanted, preview)

    def settle_again(
        self, market_id: Id, first_day: Day, last_day: Day, reason: str, *, preview: bool = False, **prices: Any
    ) -> CorrectionReceipt:
        """`prices` are `prices` for the rule `imbalance`, or `tariff`, `other_tariffs` and `shared_price`."""
        wanted = {"from": first_day, "to": last_day, **given(reason=reason, **prices)}
        return self._correct(f"/markets/{uuid(market_id)}/resettlements", wanted, preview)

    def post_adjustment(
        self,
        market_id: Id,
        participant_id: Id,
        amount: Decimal | str,
        day: Day,
        reason: str,
        *,
        against: str | None = None,
        preview: bool = False,
    ) -> CorrectionReceipt:
        """The member pays a positive amount."""
        text = f"{amount:f}" if isinstance(amount, Decimal) else amount
        wanted = given(participant_id=participant_id, amount=text, day=day, reason=reason, against=against)
        return self._correct(f"/markets/{uuid(market_id)}/adjustments", wanted, preview)

    def list_corrections(self, market_id: Id) -> Iterator[Correction]:
        return self._pages(Correction, f"/markets/{uuid(market_id)}/corrections")

    def list_unsettled(self, market_id: Id | None = None) -> Iterator[UnsettledTotal]:
        return self._pages(UnsettledTotal, "/unsettled", limit=None, market_id=market_id)

    def list_unsettled_days(
        self, market_id: Id, first_day: Day | None = None, last_day: Day | None = None
    ) -> Iterator[UnsettledDay]:
        return self._pages(UnsettledDay, f"/markets/{uuid(market_id)}/unsettled", **{"from": first_day, "to": last_day})

    def _correct(self, path: str, wanted: Document, preview: bool) -> CorrectionReceipt:
        return self._call(CorrectionReceipt, "POST", path, wanted, params={"preview": preview}, repeatable=True)
