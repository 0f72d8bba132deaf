import json
from collections.abc import Iterator
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, json_text, uuid
from hubmarket.client.errors import ReceiptMismatch
from hubmarket.client.models import AcceptedBid, Bidder, CheckIn, Receipt, Round, StandingBid, StoredBid


class Bids(Connection):
    def put_bid(self, auction_id: Id, bid: Document) -> AcceptedBid:
        return self._call(AcceptedBid, "PUT", f"/auctions/{uuid(auction_id)}/bid", bid)

    def get_bid(self, auction_id: Id) -> StoredBid:
        return self._call(StoredBid, "GET", f"/auctions/{uuid(auction_id)}/bid")

    def withdraw_bid(self, auction_id: Id) -> Receipt:
        return self._call(Receipt, "DELETE", f"/auctions/{uuid(auction_id)}/bid")

    def put_standing_bid(self, market_id: Id, bid: Document) -> AcceptedBid:
        return self._call(AcceptedBid, "PUT", f"/markets/{uuid(market_id)}/standing-bid", bid)

    def get_standing_bid(self, market_id: Id) -> StandingBid:
        return self._call(StandingBid, "GET", f"/markets/{uuid(market_id)}/standing-bid")

    def withdraw_standing_bid(self, market_id: Id) -> Receipt:
        return self._call(Receipt, "DELETE", f"/markets/{uuid(market_id)}/standing-bid")

    def list_receipts(self, auction_id: Id) -> Iterator[Receipt]:
        return self._pages(Receipt, f"/auctions/{uuid(auction_id)}/bid/receipts")

    def list_bidders(self, auction_id: Id) -> Iterator[Bidder]:
        return self._pages(Bidder, f"/auctions/{uuid(auction_id)}/bidders")

    def check_receipt(self, auction_id: Id, receipt: Receipt, sent: Document | None = None) -> dict[str, Any]:
        """The bid that the server holds. Raises ReceiptMismatch unless it has the receipt's hash and equals `sent`."""
        stored = self.get_bid(auction_id)
        if not receipt.matches(stored.bid):
            raise ReceiptMismatch(
                f"the receipt for version {receipt.version} does not match the stored bid, version {stored.version}"
            )
        # Compared by value, since the server may write 3 as 3.0 before it hashes.
        if sent is not None and json.loads(json_text(sent)) != stored.bid:
            raise ReceiptMismatch(f"the stored bid, version {stored.version}, is not the one that was sent")
        return stored.bid

    def check_in_agent(self, auction_id: Id) -> CheckIn:
        return self._call(CheckIn, "PUT", f"/auctions/{uuid(auction_id)}/agent")

    def get_round(self, auction_id: Id) -> Round:
        return self._call(Round, "GET", f"/auctions/{uuid(auction_id)}/round")

    def answer_round(self, auction_id: Id, number: int, revision: int, answer: Document) -> None:
        """Raises ApiError with status 409 once the round is over."""
        self._send("PUT", f"/auctions/{uuid(auction_id)}/rounds/{number:d}", answer, params={"revision": revision})
