"""Feeds, and bids drafted from files. `options`, such as `column` or `unit`, settle what a file leaves open."""

from collections.abc import Iterator
from typing import Any

from hubmarket.client.connection import Connection, M
from hubmarket.client.encoding import Document, Id, given, uuid
from hubmarket.client.models import Binding, Draft, Feed, FeedField, FeedUpload, LoadDraft

__all__ = ["Binding", "Draft", "Feed", "FeedField", "FeedUpload", "Feeds", "LoadDraft"]


class Feeds(Connection):
    def upload_feed(self, market_id: Id, name: str, file: bytes, **options: Any) -> FeedUpload:
        """Also takes `preview`, `quantity`, and a binding's `field`, `scale`, `offset` and `when_missing`."""
        return self._post_file(FeedUpload, f"/markets/{uuid(market_id)}/feeds", file, {"name": name, **options})

    def list_feeds(self, market_id: Id) -> Iterator[Feed]:
        return self._pages(Feed, f"/markets/{uuid(market_id)}/feeds")

    def remove_feed(self, market_id: Id, name: str) -> None:
        self._send("DELETE", f"/markets/{uuid(market_id)}/feeds", params={"name": name}, repeatable=False)

    def put_feed_source(self, market_id: Id, name: str, service: str, **source: Any) -> Feed:
        """Takes `area`, `token`, `address`, `time_of_day` and so on, and a binding's terms as `upload_feed` does."""
        wanted = given(name=name, service=service, **source)
        return self._call(Feed, "PUT", f"/markets/{uuid(market_id)}/feed-sources", wanted)

    def remove_feed_source(self, market_id: Id, name: str) -> None:
        self._send("DELETE", f"/markets/{uuid(market_id)}/feed-sources", params={"name": name}, repeatable=False)

    def fetch_feed(self, market_id: Id, name: str) -> Feed:
        """Answers before the fetch. It has happened once the source's `tried_at` has changed."""
        path = f"/markets/{uuid(market_id)}/feed-sources/fetch"
        return self._call(Feed, "POST", path, params={"name": name}, repeatable=True)

    def list_feed_fields(self, market_id: Id) -> Iterator[FeedField]:
        return self._pages(FeedField, f"/markets/{uuid(market_id)}/feed-fields", limit=None)

    def bind_feed(
        self,
        market_id: Id,
        feed: str,
        field: str,
        *,
        scale: float | None = None,
        offset: float | None = None,
        when_missing: str | None = None,
    ) -> Binding:
        new = given(feed=feed, field=field, scale=scale, offset=offset, when_missing=when_missing)
        return self._call(Binding, "PUT", f"/markets/{uuid(market_id)}/feed-bindings", new)

    def unbind_feed(self, market_id: Id, field: str) -> None:
        self._send("DELETE", f"/markets/{uuid(market_id)}/feed-bindings", params={"field": field}, repeatable=False)

    def draft_from_load(
        self, auction_id: Id, file: bytes, *, flexibility: float, value: float, **options: Any
    ) -> LoadDraft:
        """Also takes `carrier` and `days`."""
        terms = {"flexibility": flexibility, "value": value, **options}
        return self._post_file(LoadDraft, f"/auctions/{uuid(auction_id)}/drafts/load", file, terms)

    def draft_day_from_load(
        self, market_id: Id, file: bytes, *, flexibility: float, value: float, **options: Any
    ) -> LoadDraft:
        """For a 24-hour day, as a standing bid is."""
        terms = {"flexibility": flexibility, "value": value, **options}
        return self._post_file(LoadDraft, f"/markets/{uuid(market_id)}/drafts/load", file, terms)

    def draft_from_orders(self, auction_id: Id, file: bytes, **options: Any) -> Draft:
        return self._post_file(Draft, f"/auctions/{uuid(auction_id)}/drafts/orders", file, options)

    def draft_day_from_orders(self, market_id: Id, file: bytes, **options: Any) -> Draft:
        """For a 24-hour day, as a standing bid is."""
        return self._post_file(Draft, f"/markets/{uuid(market_id)}/drafts/orders", file, options)

    def _post_file(self, model: type[M], path: str, file: bytes, params: Document) -> M:
        return self._call(model, "POST", path, params=params, repeatable=True, files={"file": file})
