from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.models import AnyDocument, Fleet, FleetDetail, Job


class Fleets(Connection):
    def put_fleet(self, fleet: Document) -> Fleet:
        return self._call(Fleet, "PUT", "/fleet", fleet)

    def get_fleet(self) -> FleetDetail:
        return self._call(FleetDetail, "GET", "/fleet")

    def remove_fleet(self) -> None:
        self._send("DELETE", "/fleet", repeatable=False)

    def derive_bid(self, auction_id: Id) -> dict[str, Any]:
        return self._call(AnyDocument, "GET", f"/auctions/{uuid(auction_id)}/fleet-bid").root

    def ask_for_dispatch(self, auction_id: Id, *, control: str | None = None, replan: Document | None = None) -> Job:
        return self._call(Job, "POST", f"/auctions/{uuid(auction_id)}/dispatch", given(control=control, replan=replan))
