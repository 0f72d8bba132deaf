import json
from collections.abc import Callable, Iterator
from http import HTTPStatus
from itertools import islice
from typing import Any, TypeVar

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, json_text, uuid
from hubmarket.client.errors import ApiError, ClientError, ReceiptMismatch, Unsure
from hubmarket.client.models import AcceptedBid, Bidder, CheckIn, Receipt, Round, StandingBid, StoredBid

T = TypeVar("T")
LOOKED_UP = "the server's answer was lost, so this receipt was looked up afterwards"


class Bids(Connection):
    def put_bid(self, auction_id: Id, bid: Document) -> AcceptedBid:
        """If an answer is lost and the next attempt is refused, this looks whether the bid is stored."""
        try:
            return self._call(AcceptedBid, "PUT", f"/auctions/{uuid(auction_id)}/bid", bid)
        except Unsure as unsure:
            return _looked_up(unsure, lambda: _accepted(self.get_bid(auction_id), bid))

    def get_bid(self, auction_id: Id) -> StoredBid:
        return self._call(StoredBid, "GET", f"/auctions/{uuid(auction_id)}/bid")

    def withdraw_bid(self, auction_id: Id) -> Receipt:
        try:
            return self._call(Receipt, "DELETE", f"/auctions/{uuid(auction_id)}/bid")
        except Unsure as unsure:
            latest = islice(self.list_receipts(auction_id), 1)
            return _looked_up(unsure, lambda: next((one for one in latest if one.sha256 is None), None))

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
        try:
            self._send("PUT", f"/auctions/{uuid(auction_id)}/rounds/{number:d}", answer, params={"revision": revision})
        except Unsure as unsure:
            # The server takes an answer that it has stored any number of times, so this refusal is a true one.
            raise unsure.refusal from None


def _accepted(stored: StoredBid, sent: Document) -> AcceptedBid | None:
    if stored.made_by not in ("bidder", "manager") or stored.bid != json.loads(json_text(sent)):
        return None
    return AcceptedBid(**stored.model_dump(include=set(Receipt.model_fields)), warnings=[LOOKED_UP])


def _looked_up(unsure: Unsure, look: Callable[[], T | None]) -> T:
    """What `look` finds. If it finds nothing, the refusal was true; if it cannot tell, the doubt stays."""
    try:
        found = look()
    except ClientError as error:
        if not (isinstance(error, ApiError) and error.status == HTTPStatus.NOT_FOUND):
            raise unsure from None
        found = None
    if found is None:
        raise unsure.refusal from None
    return found
