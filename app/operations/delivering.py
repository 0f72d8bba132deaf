"""Sends one notice to one receiver. Each is sent at least once: after a crash it may come twice, with the same id."""

import json
import logging
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import UUID

import standardwebhooks
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import invitations
from app.accounts.notices import outbox
from app.accounts.notices.deliveries import TRIES, Try
from app.accounts.notices.outbox import WITH_A_LINK, Message
from app.accounts.notices.tables import Channel, Delivery, DeliveryState, Notice, Webhook
from app.accounts.tables import Participant
from app.billing.invoices import files
from app.core import errands, mail, outbound
from app.core.database import OUTAGES, Database, now
from app.core.downloads import Download
from app.core.errands import Setback
from app.core.locks import lock
from app.core.mail_server import mail_server
from app.core.settings import Settings

logger = logging.getLogger(__name__)
WEBHOOK_SECONDS = 15
GONE = 410
PAUSES = [timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 300, 600, 840, 1200, 1440)]
"""After each failure. They add up to three days, so a receiver may be down for a weekend."""
RECEIVERS = {"email": "the mail server", "webhook": "the webhook"}


class Needless(Exception):
    """There is nothing to send, or nowhere to send it."""


def due(tx: Session, channel: Channel, limit: int) -> list[tuple[UUID, UUID]]:
    """Pairs of delivery and participant, oldest first."""
    query = select(Delivery.id, Notice.participant_id).join(Notice).where(Delivery.channel == channel)
    query = query.where(Delivery.due_at <= now(tx)).order_by(Delivery.due_at, Delivery.notice_id)
    return [(delivery_id, participant_id) for delivery_id, participant_id in tx.execute(query.limit(limit))]


def deliver(db: Database, settings: Settings, delivery_id: UUID) -> None:
    """Safe to call at any time and any number of times."""
    with db.transaction() as tx:
        claimed = errands.claim(tx, Delivery, delivery_id)
    if claimed is None:
        return
    outcome = _try(db, settings, claimed)
    with db.transaction() as tx:
        if delivery := errands.held(tx, Delivery, delivery_id, claimed.lease_token):
            _record(tx, delivery, outcome)


def _try(db: Database, settings: Settings, delivery: Delivery) -> Needless | Setback | None:
    try:
        with db.transaction() as tx:
            notice = tx.get(Notice, delivery.notice_id)
            if notice is None:
                raise Needless("the notice was erased")
            prepare = _prepare_email if delivery.channel == "email" else _prepare_webhook
            send = prepare(tx, settings, delivery, notice)
        send(db)
    except (Needless, Setback) as outcome:
        return outcome
    except OUTAGES:
        raise
    except Exception:
        logger.exception("a delivery met a fault")
        return Setback("was not called, since hubmarket met a fault; the worker's log has more")
    return None


def _record(tx: Session, delivery: Delivery, outcome: Needless | Setback | None) -> None:
    moment = now(tx)
    state: DeliveryState = "sent"
    said = "it was taken"
    next_try_at = None
    if isinstance(outcome, Needless):
        state = "skipped"
        said = str(outcome)
    elif outcome:
        said = f"{RECEIVERS[delivery.channel]} {outcome}"
        notice = tx.get_one(Notice, delivery.notice_id)
        if outcome.is_final or notice.kind == "test" or delivery.failures >= len(PAUSES):
            state = "failed"
            _tell_of_lost_mail(tx, delivery, notice, said)
        else:
            state = "pending"
            next_try_at = moment + max(PAUSES[delivery.failures], outcome.wait)
        delivery.failures += 1
    delivery.state = state
    delivery.tries = TRIES.dump_json([*TRIES.validate_json(delivery.tries), Try(at=moment, outcome=said)]).decode()
    delivery.put_off(next_try_at)


def _tell_of_lost_mail(tx: Session, delivery: Delivery, notice: Notice, said: str) -> None:
    if delivery.channel == "email" and notice.kind not in ("test", "mail.failed"):
        name = tx.get_one(Participant, notice.participant_id).name
        text = f"An e-mail to {name} was given up: {said}. The delivery log has any others, and can send each again."
        lock(tx, "lost mail")
        once = f"lost mail {now(tx).date()}"
        message = Message("mail.failed", "E-mail did not arrive", text, "/deliveries?state=failed", once=once)
        outbox.tell_operators(tx, message)


def _prepare_email(tx: Session, settings: Settings, delivery: Delivery, notice: Notice) -> Callable[[Database], None]:
    if not (settings.smtp_url and settings.mail_from):
        raise Needless("no mail server is set")
    address = outbox.email_addresses(tx, [notice.participant_id], notice.kind).get(notice.participant_id)
    if address is None:
        raise Needless("there is no e-mail address, or no e-mail is wished")
    path = invitations.mailed_link(tx, notice, address) if notice.kind in WITH_A_LINK else notice.path
    if path is None:
        raise Needless("its link would no longer work")
    name = tx.get_one(Participant, notice.participant_id).name
    text = f"For {name}:\n\n{notice.text}\n\n{settings.public_url}{path}\n"
    compose = partial(mail.compose, settings.mail_from, address, notice.subject, text, str(delivery.id))
    server = mail_server(settings.smtp_url)
    return lambda db: mail.send(server, compose(_attachments(db, notice)))


def _attachments(db: Database, notice: Notice) -> list[Download]:
    if notice.kind != "invoice.issued":
        return []
    details = json.loads(notice.details)
    return [Download(f"{details['number']}.pdf", files.PDF, files.pdf_of(db, UUID(details["invoice_id"])))]


def _prepare_webhook(tx: Session, settings: Settings, delivery: Delivery, notice: Notice) -> Callable[[Database], None]:
    webhook = tx.get(Webhook, delivery.webhook_id)
    participant = tx.get_one(Participant, notice.participant_id)
    if webhook is None or participant.suspended_at:
        raise Needless("the webhook was removed, or its owner is suspended")
    data = {"notice_id": notice.id, "participant": participant.name, "subject": notice.subject, "text": notice.text}
    data |= {"path": notice.path, **json.loads(notice.details)}
    body = json.dumps({"type": notice.kind, "timestamp": notice.created_at.isoformat(), "data": data})
    return lambda _: _post(webhook, str(delivery.id), body, settings)


def _post(webhook: Webhook, message_id: str, body: str, settings: Settings) -> None:
    sent_at = datetime.now(UTC)
    headers = {
        "Content-Type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(webhook.secret).sign(message_id, sent_at, body),
    }
    reply = outbound.post(webhook.address, headers, body.encode(), settings.private_networks, WEBHOOK_SECONDS)
    if not reply.is_success:
        raise Setback(reply.said, is_final=reply.status == GONE, wait=reply.retry_after())
