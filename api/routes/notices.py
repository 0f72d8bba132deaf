from typing import Annotated
from uuid import UUID

from fastapi import Query

from api.dependencies import Anyone, Db, Pages, ServerSettings, v1_router
from app.accounts.notices import deliveries, inbox, webhooks
from app.accounts.notices.deliveries import DeliveryView
from app.accounts.notices.inbox import NoticeView, Reading, WishesChange, WishesView
from app.accounts.notices.tables import DeliveryState
from app.accounts.notices.webhooks import CreatedWebhook, NewWebhook, WebhookView
from app.core.views import Page

router = v1_router("Notices")
NoticeId = Annotated[int | None, Query(ge=0, lt=2**63)]


@router.get("/notices")
def list_notices(caller: Anyone, db: Db, paging: Pages, only_unread: bool = False) -> Page[NoticeView]:
    """The caller's own, the latest first."""
    with db.reading() as tx:
        return inbox.list_notices(tx, caller, paging, only_unread)


@router.post("/notices/read", status_code=204)
def mark_notices_read(seen: Reading, caller: Anyone, db: Db) -> None:
    """Marks the caller's notices as read."""
    with db.transaction() as tx:
        inbox.mark_read(tx, caller, seen)


@router.post("/notices/test", status_code=202)
def send_test_notice(caller: Anyone, db: Db) -> Page[DeliveryView]:
    """Sends a notice to the caller's e-mail address and webhooks. Each is tried once; `/v1/deliveries` has how."""
    with db.transaction() as tx:
        return deliveries.send_test(tx, caller)


@router.get("/notices/wishes")
def get_notice_wishes(caller: Anyone, db: Db, settings: ServerSettings) -> WishesView:
    """Whether the caller gets e-mail, and hears of results."""
    with db.reading() as tx:
        return inbox.get_wishes(tx, caller, settings)


@router.patch("/notices/wishes")
def change_notice_wishes(wanted: WishesChange, caller: Anyone, db: Db, settings: ServerSettings) -> WishesView:
    """Changes the caller's own."""
    with db.transaction() as tx:
        return inbox.change_wishes(tx, caller, wanted, settings)


@router.post("/webhooks", status_code=201)
def add_webhook(new: NewWebhook, caller: Anyone, db: Db, settings: ServerSettings) -> CreatedWebhook:
    """From now on the caller's notices are posted there, signed as Standard Webhooks."""
    with db.transaction() as tx:
        return webhooks.add(tx, caller, new, settings)


@router.get("/webhooks")
def list_webhooks(caller: Anyone, db: Db) -> Page[WebhookView]:
    """The caller's own."""
    with db.reading() as tx:
        return webhooks.list_webhooks(tx, caller)


@router.delete("/webhooks/{webhook_id}", status_code=204)
def remove_webhook(webhook_id: UUID, caller: Anyone, db: Db) -> None:
    """Removes one of the caller's own, with its deliveries."""
    with db.transaction() as tx:
        webhooks.remove(tx, caller, webhook_id)


@router.get("/deliveries")
def list_deliveries(
    caller: Anyone, db: Db, paging: Pages, state: DeliveryState | None = None, notice_id: NoticeId = None
) -> Page[DeliveryView]:
    """How e-mails and webhooks have fared: the caller's own, and for an operator everyone's."""
    with db.reading() as tx:
        return deliveries.list_deliveries(tx, caller, paging, state, notice_id)


@router.post("/deliveries/{delivery_id}/retry")
def retry_delivery(delivery_id: UUID, caller: Anyone, db: Db) -> DeliveryView:
    """For its receiver or an operator. Starts one again that failed or was skipped."""
    with db.transaction() as tx:
        return deliveries.retry(tx, caller, delivery_id)
