from collections.abc import Iterator
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.models import ChangedMarket, Feeder, ListReceipt, Market, Mechanism, Member, MemberRecord


class Markets(Connection):
    def list_mechanisms(self) -> Iterator[Mechanism]:
        return self._pages(Mechanism, "/mechanisms", limit=None)

    def create_market(
        self,
        name: str,
        mechanism: str,
        *,
        currency: str,
        timezone: str,
        config: Document,
        slot_minutes: int = 60,
        schedule: Document | None = None,
    ) -> Market:
        terms = given(currency=currency, timezone=timezone, slot_minutes=slot_minutes, config=config, schedule=schedule)
        return self._call(Market, "POST", "/markets", {"name": name, "mechanism": mechanism, **terms})

    def list_markets(self) -> Iterator[Market]:
        return self._pages(Market, "/markets")

    def get_market(self, market_id: Id) -> Market:
        return self._call(Market, "GET", f"/markets/{uuid(market_id)}")

    def change_market(self, market_id: Id, *, preview: bool = False, **changes: Any) -> ChangedMarket:
        """Takes `name`, `config`, `schedule` and `include_open_auctions`. `schedule=None` stops the schedule."""
        return self._call(
            ChangedMarket, "PATCH", f"/markets/{uuid(market_id)}", changes, params={"preview": preview or None}
        )

    def add_member(self, market_id: Id, participant_id: Id) -> Member:
        new = {"participant_id": participant_id}
        return self._call(Member, "POST", f"/markets/{uuid(market_id)}/members", new, repeatable=True)

    def list_members(self, market_id: Id) -> Iterator[Member]:
        return self._pages(Member, f"/markets/{uuid(market_id)}/members")

    def change_member(self, market_id: Id, participant_id: Id, *, max_kw: float | None) -> Member:
        path = f"/markets/{uuid(market_id)}/members/{uuid(participant_id)}"
        return self._call(Member, "PATCH", path, {"max_kw": max_kw}, repeatable=True)

    def remove_member(self, market_id: Id, participant_id: Id) -> None:
        self._send("DELETE", f"/markets/{uuid(market_id)}/members/{uuid(participant_id)}", repeatable=False)

    def upload_member_list(self, market_id: Id, file: bytes, **options: Any) -> ListReceipt:
        """`options` are `preview`, `keys_from`, `date_order`, `decimal`, `encoding` and `sheet`."""
        path = f"/markets/{uuid(market_id)}/member-list"
        return self._call(ListReceipt, "POST", path, params=options, repeatable=True, files={"file": file})

    def list_member_records(self, market_id: Id) -> Iterator[MemberRecord]:
        return self._pages(MemberRecord, f"/markets/{uuid(market_id)}/member-list")

    def remove_metering_point(self, market_id: Id, code: str) -> None:
        self._send("DELETE", f"/markets/{uuid(market_id)}/metering-points", params={"code": code}, repeatable=False)

    def read_feeder(
        self, file: bytes, loads: bytes | None = None, *, import_price: float, decimal: str | None = None, **terms: Any
    ) -> Feeder:
        """`terms`, such as `base_kv`, replace what the file says."""
        form = {"files": given(file=file, loads=loads), "data": given(decimal=decimal)}
        params = {"import_price": import_price, **terms}
        return self._call(Feeder, "POST", "/feeders/import", params=params, repeatable=True, **form)
