"""The addresses at which a participant's programs get its notices."""

import base64
import secrets
from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_own_access
from app.accounts.notices.tables import Webhook
from app.core.addresses import checked_url
from app.core.database import now
from app.core.errors import Conflict, NotFound
from app.core.locks import lock
from app.core.settings import Settings
from app.core.views import Page, View
from solvers.errors import invalid
from solvers.fields import Model, Sentence

MAX_WEBHOOKS = 5


class NewWebhook(Model):
    address: Sentence


class WebhookView(View):
    id: UUID
    address: str
    created_at: datetime


class CreatedWebhook(WebhookView):
    secret: str
    """For a Standard Webhooks verifier. Shown this once."""


def add(tx: Session, caller: Caller, new: NewWebhook, settings: Settings) -> CreatedWebhook:
    require_own_access(caller)
    try:
        host = checked_url(new.address, settings.private_networks).host
    except ValueError as error:
        raise invalid("address", str(error)) from None
    lock(tx, f"notices {caller.id}")
    known = [one.address for one in list_webhooks(tx, caller).items]
    if new.address in known:
        raise Conflict("address: is a webhook of yours already; for a new secret, remove it first")
    if len(known) >= MAX_WEBHOOKS:
        raise Conflict(f"you have {MAX_WEBHOOKS} webhooks already; remove one first")
    secret = f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    webhook = Webhook(
        participant_id=caller.id, address=new.address, secret=secret, key_id=caller.key_id, created_at=now(tx)
    )
    tx.add(webhook)
    # A webhook's path is often a secret of its own.
    audit.record(tx, caller, "webhook.added", caller.id, participant=caller.name, host=host)
    tx.flush()
    return CreatedWebhook.model_validate(webhook)


def list_webhooks(tx: Session, caller: Caller) -> Page[WebhookView]:
    require_own_access(caller)
    own = select(Webhook).filter_by(participant_id=caller.id).order_by(Webhook.created_at, Webhook.address)
    return Page(items=[WebhookView.model_validate(one) for one in tx.scalars(own)], next_cursor=None)


def remove(tx: Session, caller: Caller, webhook_id: UUID) -> None:
    """Its deliveries go with it."""
    require_own_access(caller)
    webhook = tx.get(Webhook, webhook_id, with_for_update=True)
    if webhook is None or webhook.participant_id != caller.id:
        raise NotFound("you have no such webhook")
    tx.delete(webhook)
    audit.record(tx, caller, "webhook.removed", caller.id, participant=caller.name)
