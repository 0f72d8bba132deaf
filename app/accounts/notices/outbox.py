"""Writes notices, in the transaction of what causes them. If that is rolled back, nobody hears of it.

An operator can change a member's e-mail address, so no notice may quote a sealed bid.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, SQLColumnExpression, func, insert, select
from sqlalchemy.orm import Session, aliased

from app.accounts.notices.tables import Delivery, Kind, Notice, Webhook, Wishes
from app.accounts.tables import Contact, Manager, Participant
from app.core.bulk import insert_rows
from app.core.database import now
from solvers.documents import canonical

WITH_A_LINK: tuple[Kind, ...] = ("invitation", "password.reset")
"""Their e-mail has a link that sets the password. They go to the participant's own address, and nowhere else."""


@dataclass(frozen=True)
class Message:
    kind: Kind
    subject: str
    text: str
    path: str
    """The console's page that has more."""
    details: Mapping[str, object] = field(default_factory=dict)
    """For programs. Each value is sent as text."""
    once: str | None = None
    """A participant is told only the first message that has this name. Callers with one name must not overlap."""


def tell(tx: Session, participant_ids: Collection[UUID], message: Message) -> None:
    tell_each(tx, dict.fromkeys(participant_ids, message))


def tell_operators(tx: Session, message: Message) -> None:
    tell(tx, tx.scalars(select(Participant.id).filter_by(role="operator", suspended_at=None)).all(), message)


def tell_each(tx: Session, messages: Mapping[UUID, Message]) -> dict[UUID, int]:
    """Returns the new notices' ids by participant. The messages must be of one kind, with one `once`."""
    if not messages:
        return {}
    first = next(iter(messages.values()))
    wanted = select(Participant.id).where(Participant.id.in_(messages), Participant.erased_at.is_(None))
    if first.once:
        wanted = wanted.where(~select(Notice.id).filter_by(participant_id=Participant.id, once=first.once).exists())
    moment = now(tx)
    rows = [_row(participant_id, messages[participant_id], moment) for participant_id in tx.scalars(wanted)]
    if not rows:
        return {}
    notice_ids = dict(tx.execute(insert(Notice).returning(Notice.participant_id, Notice.id), rows).all())
    pending = {"state": "pending", "due_at": moment, "failures": 0, "tries": "[]"}
    deliveries = [
        {"id": uuid4(), "notice_id": notice_ids[who], "channel": "webhook" if hook else "email", "webhook_id": hook}
        for who, hook in _receivers(tx, notice_ids, first.kind)
    ]
    insert_rows(tx, Delivery, [delivery | pending for delivery in deliveries])
    return notice_ids


def wanting_results(tx: Session) -> dict[UUID, bool]:
    """Those who wish to hear of results, and whether each is an operator."""
    query = select(Participant.id, Participant.role == "operator").join(Wishes)
    return dict(tx.execute(query.where(Wishes.results, Participant.suspended_at.is_(None))).all())


def is_pending(participant_id: SQLColumnExpression[UUID], kind: Kind) -> ColumnElement[bool]:
    """Whether such a notice is still on its way."""
    own = select(Notice.id).filter_by(participant_id=participant_id, kind=kind)
    return own.join(Delivery).where(Delivery.state == "pending").exists()


def email_addresses(tx: Session, participant_ids: Collection[UUID], kind: Kind) -> dict[UUID, str]:
    """Where such a notice is mailed. One who has no address of its own is reached at its manager's."""
    own = aliased(Contact)
    managers = aliased(Contact)
    address = own.email if kind in WITH_A_LINK else func.coalesce(own.email, managers.email)
    query = (
        select(Participant.id, address)
        .outerjoin(own, own.participant_id == Participant.id)
        .outerjoin(Manager, Manager.participant_id == Participant.id)
        .outerjoin(managers, managers.participant_id == Manager.manager_id)
        .outerjoin(Wishes, Wishes.participant_id == Participant.id)
        .where(Participant.id.in_(participant_ids))
    )
    if kind not in WITH_A_LINK:
        query = query.where(Wishes.by_email.is_not(False))
    return {participant_id: email for participant_id, email in tx.execute(query) if email}


def _receivers(tx: Session, participant_ids: Collection[UUID], kind: Kind) -> list[tuple[UUID, UUID | None]]:
    """Pairs of participant and webhook. None stands for e-mail."""
    receivers: list[tuple[UUID, UUID | None]] = [(who, None) for who in email_addresses(tx, participant_ids, kind)]
    if kind not in WITH_A_LINK:
        webhooks = select(Webhook.participant_id, Webhook.id).join(Participant)
        webhooks = webhooks.where(Participant.id.in_(participant_ids), Participant.suspended_at.is_(None))
        receivers += [(who, webhook_id) for who, webhook_id in tx.execute(webhooks)]
    return receivers


def _row(participant_id: UUID, message: Message, moment: datetime) -> dict[str, object]:
    details = canonical({name: str(value) for name, value in message.details.items()})
    # Whoever can read such a notice in the console has a password already.
    times = {"created_at": moment, "read_at": moment if message.kind in WITH_A_LINK else None}
    return vars(message) | {"participant_id": participant_id, "details": details, **times}
