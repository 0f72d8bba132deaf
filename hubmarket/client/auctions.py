from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.models import AnyDocument, Auction, AuctionDetail, PublishedResult
from hubmarket.client.waiting import OnProgress, wait_until
from solvers.horizon import Horizon
from solvers.result import Result


class Auctions(Connection):
    def create_auction(
        self,
        market_id: Id,
        *,
        gate_closes_at: datetime | str,
        delivery_date: date | str | None = None,
        horizon: Horizon | Document | None = None,
        config: Document | None = None,
    ) -> AuctionDetail:
        """Give either `delivery_date` or `horizon`."""
        new = given(gate_closes_at=gate_closes_at, delivery_date=delivery_date, horizon=horizon, config=config)
        return self._call(AuctionDetail, "POST", f"/markets/{uuid(market_id)}/auctions", new)

    def list_market_auctions(self, market_id: Id, state: str | None = None) -> Iterator[Auction]:
        return self._pages(Auction, f"/markets/{uuid(market_id)}/auctions", state=state)

    def list_auctions(self, state: str | None = None) -> Iterator[Auction]:
        return self._pages(Auction, "/auctions", state=state)

    def get_auction(self, auction_id: Id) -> AuctionDetail:
        return self._call(AuctionDetail, "GET", f"/auctions/{uuid(auction_id)}")

    def change_auction(
        self,
        auction_id: Id,
        *,
        config: Document | None = None,
        gate_closes_at: datetime | str | None = None,
        preview: bool = False,
    ) -> AuctionDetail:
        changes = given(config=config, gate_closes_at=gate_closes_at)
        return self._call(
            AuctionDetail, "PATCH", f"/auctions/{uuid(auction_id)}", changes, params={"preview": preview or None}
        )

    def close_auction(self, auction_id: Id) -> AuctionDetail:
        return self._call(AuctionDetail, "POST", f"/auctions/{uuid(auction_id)}/close", repeatable=True)

    def exclude_bid(self, auction_id: Id, participant_id: Id, reason: str) -> AuctionDetail:
        new = {"participant_id": participant_id, "reason": reason}
        return self._call(AuctionDetail, "POST", f"/auctions/{uuid(auction_id)}/exclusions", new)

    def readmit_bid(self, auction_id: Id, participant_id: Id) -> AuctionDetail:
        path = f"/auctions/{uuid(auction_id)}/exclusions/{uuid(participant_id)}"
        return self._call(AuctionDetail, "DELETE", path, repeatable=False)

    def retry_auction(self, auction_id: Id) -> AuctionDetail:
        return self._call(AuctionDetail, "POST", f"/auctions/{uuid(auction_id)}/retry")

    def cancel_auction(self, auction_id: Id, reason: str | None = None) -> AuctionDetail:
        path = f"/auctions/{uuid(auction_id)}/cancel"
        return self._call(AuctionDetail, "POST", path, given(reason=reason), repeatable=True)

    def get_result(self, auction_id: Id, revision: int | None = None) -> Result:
        """`revision` gives a result that was reversed."""
        return self._call(PublishedResult, "GET", f"/auctions/{uuid(auction_id)}/result", params={"revision": revision})

    def get_case(self, auction_id: Id, revision: int | None = None) -> dict[str, Any]:
        return self._call(AnyDocument, "GET", f"/auctions/{uuid(auction_id)}/case", params={"revision": revision}).root

    def wait_for_result(
        self, auction_id: Id, timeout_seconds: float | None = None, progress: OnProgress | None = None
    ) -> Result:
        """Raises Failed if the auction fails or is cancelled, and StillWaiting when the time is up."""
        wait_until("published", "auction", lambda: self.get_auction(auction_id), timeout_seconds, progress)
        return self.get_result(auction_id)
