"""A participant's own notices, and how it wishes to get them."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import Field, Json
from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller
from app.accounts.notices import outbox
from app.accounts.notices.tables import Kind, Notice, Wishes
from app.core.database import now
from app.core.locks import lock
from app.core.settings import Settings
from app.core.views import Page, Paging, View, paged
from solvers.fields import WHOLE, Model

Flag = Annotated[bool, Field(strict=True)]


class NoticeView(View):
    id: int
    kind: Kind
    subject: str
    text: str
    path: str
    """The console's page that has more."""
    details: Json[dict[str, str]] | dict[str, str]
    created_at: datetime
    read_at: datetime | None


class Reading(Model):
    up_to: Annotated[int, Field(strict=True, ge=0, lt=2**63), WHOLE]
    """The id of the latest notice that was seen. One that has come since stays unread."""


class WishesChange(Model):
    """What is left out stays as it is."""

    by_email: Flag | None = None
    """Without it, only invitations and password links are mailed."""
    results: Flag | None = None
    """A notice of each result that is published."""


class WishesView(View):
    by_email: bool
    results: bool
    email: str | None
    """Where notices are mailed. An operator sets it with the contact details."""
    has_mail_server: bool


def list_notices(tx: Session, caller: Caller, paging: Paging, only_unread: bool = False) -> Page[NoticeView]:
    query = select(Notice).filter_by(participant_id=caller.id)
    if only_unread:
        query = query.filter_by(read_at=None)
    return paged(tx, query, [Notice.id], paging, NoticeView.model_validate, descending=True)


def mark_read(tx: Session, caller: Caller, seen: Reading) -> None:
    unread = update(Notice).filter_by(participant_id=caller.id, read_at=None).where(Notice.id <= seen.up_to)
    tx.execute(unread.values(read_at=now(tx)))


def count_since(tx: Session, participant_id: UUID, kind: Kind, since: datetime) -> int:
    own = select(func.count(Notice.id)).filter_by(participant_id=participant_id, kind=kind)
    return tx.execute(own.where(Notice.created_at > since)).scalar_one()


def get_wishes(tx: Session, caller: Caller, settings: Settings) -> WishesView:
    wishes = _wishes(tx, caller.id)
    return WishesView(
        by_email=wishes.by_email,
        results=wishes.results,
        email=outbox.email_addresses(tx, [caller.id], "test").get(caller.id),
        has_mail_server=bool(settings.smtp_url),
    )


def change_wishes(tx: Session, caller: Caller, wanted: WishesChange, settings: Settings) -> WishesView:
    lock(tx, f"notices {caller.id}")
    wishes = _wishes(tx, caller.id)
    changes = {name: value for name, value in wanted if value not in (None, getattr(wishes, name))}
    if changes:
        for name, value in changes.items():
            setattr(wishes, name, value)
        tx.add(wishes)
        audit.record(tx, caller, "notices.wished", caller.id, participant=caller.name, **changes)
    return get_wishes(tx, caller, settings)


def _wishes(tx: Session, participant_id: UUID) -> Wishes:
    return tx.get(Wishes, participant_id) or Wishes(participant_id=participant_id, by_email=True, results=False)
