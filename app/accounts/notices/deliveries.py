"""The log of deliveries, trying one again, and the test notice."""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from pydantic import TypeAdapter
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.accounts.notices import inbox, outbox
from app.accounts.notices.outbox import Message
from app.accounts.notices.tables import Channel, Delivery, DeliveryState, Kind, Notice, Webhook
from app.accounts.tables import Participant
from app.core.database import now
from app.core.errors import Conflict, NotFound, TooMany
from app.core.views import MOST_PER_PAGE, Page, Paging, View, paged

MAX_TESTS_PER_HOUR = 20
MAX_TRIES = 30
TEST = Message("test", "A test from hubmarket", "You asked for this test. Notices reach you here.", "/notices")


class Try(View):
    at: datetime
    outcome: str


TRIES = TypeAdapter(list[Try])


class DeliveryView(View):
    id: UUID
    """The same in every try: a webhook's `webhook-id`, and the start of an e-mail's Message-ID."""
    notice_id: int
    participant: str
    kind: Kind
    subject: str
    channel: Channel
    host: str | None
    """Of the webhook."""
    state: DeliveryState
    created_at: datetime
    next_try_at: datetime | None
    tries: list[Try]


def list_deliveries(
    tx: Session, caller: Caller, paging: Paging, state: DeliveryState | None = None, notice_id: int | None = None
) -> Page[DeliveryView]:
    """The latest first: the caller's own, and for an operator everyone's."""
    query = _visible(caller)
    if state:
        query = query.where(Delivery.state == state)
    if notice_id is not None:
        query = query.where(Delivery.notice_id == notice_id)
    return paged(tx, query, [Delivery.notice_id, Delivery.id], paging, _view, descending=True)


def retry(tx: Session, caller: Caller, delivery_id: UUID) -> DeliveryView:
    """Starts one again that failed or was skipped. One that is pending stays as it is."""
    found = tx.execute(_visible(caller).where(Delivery.id == delivery_id).with_for_update(of=Delivery)).first()
    if found is None:
        raise NotFound("there is no such delivery")
    delivery: Delivery = found[0]
    if delivery.state == "sent":
        raise Conflict("this notice has arrived already")
    if len(TRIES.validate_json(delivery.tries)) >= MAX_TRIES:
        raise Conflict(f"this notice has been tried {MAX_TRIES} times; it stays readable in the console")
    if delivery.state != "pending":
        delivery.state = "pending"
        delivery.failures = 0
        delivery.put_off(now(tx))
    return _view(*found)


def send_test(tx: Session, caller: Caller) -> Page[DeliveryView]:
    """Sends the caller a notice by every way that it has."""
    if inbox.count_since(tx, caller.id, TEST.kind, now(tx) - timedelta(hours=1)) >= MAX_TESTS_PER_HOUR:
        raise TooMany(f"you have sent {MAX_TESTS_PER_HOUR} tests in an hour; try again later")
    notice_id = outbox.tell_each(tx, {caller.id: TEST})[caller.id]
    deliveries = list_deliveries(tx, caller, Paging(MOST_PER_PAGE), notice_id=notice_id)
    if not deliveries.items:
        raise Conflict("there is nothing to test: you get no e-mail, and have no webhook")
    return deliveries


def _visible(caller: Caller) -> Select[*tuple[Any, ...]]:
    query = select(Delivery, Notice, Participant.name, Webhook.address).select_from(Delivery).join(Notice)
    query = query.join(Participant).outerjoin(Webhook, Webhook.id == Delivery.webhook_id)
    return query if caller.is_operator else query.where(Notice.participant_id == caller.id)


def _view(delivery: Delivery, notice: Notice, name: str, address: str | None) -> DeliveryView:
    return DeliveryView(
        id=delivery.id,
        notice_id=notice.id,
        participant=name,
        kind=notice.kind,
        subject=notice.subject,
        channel=delivery.channel,
        host=address and httpx.URL(address).host,
        state=delivery.state,
        created_at=notice.created_at,
        next_try_at=delivery.due_at,
        tries=TRIES.validate_json(delivery.tries),
    )
