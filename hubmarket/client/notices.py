from collections.abc import Iterator

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, given, uuid
from hubmarket.client.models import CreatedWebhook, Notice, NoticeDelivery, NoticeWishes, Page, Webhook


class Notices(Connection):
    def list_notices(self, only_unread: bool = False) -> Iterator[Notice]:
        return self._pages(Notice, "/notices", only_unread=only_unread)

    def mark_notices_read(self, up_to: int) -> None:
        """`up_to` is the id of the latest that was seen."""
        self._send("POST", "/notices/read", {"up_to": up_to}, repeatable=True)

    def send_test_notice(self) -> Iterator[NoticeDelivery]:
        """Its deliveries, which are still pending. Follow them with `list_deliveries(notice_id=...)`."""
        return iter(self._call(Page[NoticeDelivery], "POST", "/notices/test").items)

    def get_notice_wishes(self) -> NoticeWishes:
        return self._call(NoticeWishes, "GET", "/notices/wishes")

    def change_notice_wishes(self, *, by_email: bool | None = None, results: bool | None = None) -> NoticeWishes:
        return self._call(NoticeWishes, "PATCH", "/notices/wishes", given(by_email=by_email, results=results))

    def add_webhook(self, address: str) -> CreatedWebhook:
        return self._call(CreatedWebhook, "POST", "/webhooks", {"address": address})

    def list_webhooks(self) -> Iterator[Webhook]:
        return self._pages(Webhook, "/webhooks", limit=None)

    def remove_webhook(self, webhook_id: Id) -> None:
        self._send("DELETE", f"/webhooks/{uuid(webhook_id)}", repeatable=False)

    def list_deliveries(self, state: str | None = None, notice_id: int | None = None) -> Iterator[NoticeDelivery]:
        return self._pages(NoticeDelivery, "/deliveries", state=state, notice_id=notice_id)

    def retry_delivery(self, delivery_id: Id) -> NoticeDelivery:
        return self._call(NoticeDelivery, "POST", f"/deliveries/{uuid(delivery_id)}/retry")
