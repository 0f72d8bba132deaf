"""A link, good once, with which a participant chooses its password: on invitation, or when it has forgotten it."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import delete, func, or_, select
from sqlalchemy.orm import Session

from app.accounts import audit, passwords, sessions, throttle
from app.accounts.caller import Caller, require_operator
from app.accounts.keys import visible_participant
from app.accounts.notices import inbox, outbox
from app.accounts.notices.outbox import Message
from app.accounts.notices.tables import Notice
from app.accounts.tables import ApiKey, Contact, Invitation, MailedLink, Participant, Password
from app.core.database import Database, now
from app.core.errors import Conflict, NotFound
from app.core.settings import Settings
from app.core.views import View
from solvers.documents import sha256
from solvers.errors import invalid, printable

VALID_DAYS = 7
RESET_VALID = timedelta(hours=1)
MAX_RESETS_PER_DAY = 5
NO_MAIL_SERVER = "no mail server is set, so nothing can be mailed; see HUBMARKET_SMTP_URL"
INVITED = Message(
    "invitation",
    "Your invitation to the local energy market",
    f"The market's operator invites you to choose a password. The link works once, for {VALID_DAYS} days. "
    "You can then see your savings, bills and plans.",
    "/account",
)
RESET = Message(
    "password.reset",
    "Choose a new password",
    "Someone asked for a link with which to choose a new password. It is sent by e-mail, and works once, for an hour. "
    "If that was not you, do nothing: your password stays as it is.",
    "/account",
)


class InvitationView(View):
    path: str
    """The link, below the console's address. Shown this once."""
    mailed_to: str | None


class InvitedView(View):
    invited: list[str]
    without_email: list[str]
    """Those who have neither a password nor an address. Hand each a link of its own."""


def invite(tx: Session, caller: Caller, participant_id: UUID) -> str:
    """Makes an invitation, in place of any earlier one, and returns its link's token.

    A present password works until the link is used.
    """
    require_operator(caller)
    participant = visible_participant(tx, caller, participant_id)
    token = sessions.new_token()
    tx.merge(
        Invitation(participant_id=participant.id, sha256=sha256(token), created_at=now(tx), issued_by_id=caller.id)
    )
    tx.execute(delete(MailedLink).filter_by(participant_id=participant.id))
    audit.record(tx, caller, "participant.invited", participant.id, participant=participant.name)
    outbox.tell(tx, [participant.id], INVITED)
    return token


def invite_one(tx: Session, caller: Caller, participant_id: UUID, settings: Settings) -> InvitationView:
    token = invite(tx, caller, participant_id)
    address = outbox.email_addresses(tx, [participant_id], INVITED.kind).get(participant_id)
    return InvitationView(path=_path(token), mailed_to=address if settings.smtp_url else None)


def invite_by_mail(tx: Session, caller: Caller, participant_ids: Collection[UUID], settings: Settings) -> InvitedView:
    """Invites those who have no password, and no working link to their present address."""
    require_operator(caller)
    if not settings.smtp_url:
        raise Conflict(NO_MAIL_SERVER)
    moment = now(tx)
    has_password = select(Password.participant_id).filter_by(participant_id=Participant.id).exists()
    has_link = select(MailedLink.sha256).filter_by(participant_id=Participant.id, email=Contact.email)
    is_on_its_way = outbox.is_pending(Participant.id, INVITED.kind)
    query = select(Participant.id, Participant.name, Contact.email).outerjoin(Contact).order_by(Participant.name)
    query = query.where(Participant.id.in_(participant_ids), Participant.suspended_at.is_(None), ~has_password)
    found = tx.execute(query.where(~has_link.where(MailedLink.expires_at > moment).exists(), ~is_on_its_way)).all()
    for one in found:
        if one.email:
            invite(tx, caller, one.id)
    return InvitedView(
        invited=[one.name for one in found if one.email], without_email=[one.name for one in found if not one.email]
    )


def access_of(tx: Session, participant_ids: Collection[UUID]) -> dict[UUID, str]:
    """`active` for someone with a password or a key, or else `invited`, `invitation_lapsed` or `not_invited`."""
    moment = now(tx)
    invited = select(Invitation.participant_id)
    by_rank: list[tuple[str, Any]] = [
        ("invitation_lapsed", invited),
        ("invited", invited.where(Invitation.created_at > moment - timedelta(days=VALID_DAYS))),
        ("invited", select(MailedLink.participant_id).where(MailedLink.expires_at > moment)),
        ("active", select(ApiKey.participant_id).where(ApiKey.revoked_at.is_(None))),
        ("active", select(Password.participant_id)),
    ]
    found = dict.fromkeys(participant_ids, "not_invited")
    for state, query in by_rank:
        found |= dict.fromkeys(tx.scalars(query.where(query.selected_columns[0].in_(participant_ids))), state)
    return found


def ask_for_reset(db: Database, name_or_email: str, address: str, settings: Settings) -> None:
    """Mails a link to whoever has that name or e-mail address. Whether anyone has is not given away."""
    if not settings.smtp_url:
        raise Conflict(NO_MAIL_SERVER)
    if not name_or_email:
        raise invalid("name", "give your name or your e-mail address")
    typed = printable(name_or_email)
    with db.transaction() as tx:
        # Counted apart from passwords, so that a stranger's asking locks nobody out.
        throttle.count_attempt(tx, f"reset {typed}", f"reset {address}", "requests")
        query = select(Participant.id).join(Contact).where(Contact.email.is_not(None))
        query = query.where(or_(Participant.name == typed, func.lower(Contact.email) == typed.lower()))
        for participant_id in tx.scalars(query.where(Participant.suspended_at.is_(None))).all():
            if inbox.count_since(tx, participant_id, RESET.kind, now(tx) - timedelta(days=1)) < MAX_RESETS_PER_DAY:
                outbox.tell(tx, [participant_id], RESET)


def mailed_link(tx: Session, notice: Notice, email: str) -> str | None:
    """The path of a new link for a notice's e-mail. It is made only now, so that the outbox holds no secret.

    None where the invitation or the request is out of date.
    """
    moment = now(tx)
    if notice.kind == INVITED.kind:
        invitation = tx.get(Invitation, notice.participant_id)
        if invitation is None or invitation.created_at > notice.created_at:
            return None
        expires_at = invitation.created_at + timedelta(days=VALID_DAYS)
    else:
        expires_at = min(moment, notice.created_at + RESET_VALID) + RESET_VALID
    if expires_at <= moment:
        return None
    token = sessions.new_token()
    tx.execute(delete(MailedLink).filter_by(participant_id=notice.participant_id).where(MailedLink.expires_at < moment))
    tx.add(MailedLink(sha256=sha256(token), participant_id=notice.participant_id, email=email, expires_at=expires_at))
    return _path(token)


def invited_name(tx: Session, token: str) -> str:
    return _invited(tx, token).name


def accept(db: Database, token: str, password: str) -> str:
    """Sets the invited participant's password, signs it in, and returns the new session's token."""
    with db.reading() as tx:
        _invited(tx, token)
    digest = passwords.hashed(password)
    with db.transaction() as tx:
        participant = _invited(tx, token)
        # Whoever holds the link may be the operator, so what is sealed by now stays sealed to this access.
        passwords.store(tx, participant.id, digest, now(tx))
        throttle.forgive(tx, participant.name)
        audit.record(tx, None, "invitation.accepted", participant.id, participant=participant.name)
        return sessions.begin(tx, participant.id)


def _path(token: str) -> str:
    return f"/invitation/{token}"


def _invited(tx: Session, token: str) -> Participant:
    moment = now(tx)
    active = select(Participant).where(Participant.suspended_at.is_(None))
    handed = active.join(Invitation).where(Invitation.sha256 == sha256(token))
    handed = handed.where(Invitation.created_at > moment - timedelta(days=VALID_DAYS))
    mailed = active.join(MailedLink).join(Contact).where(MailedLink.sha256 == sha256(token))
    mailed = mailed.where(MailedLink.expires_at > moment, MailedLink.email == Contact.email)
    found = tx.scalar(handed.with_for_update(of=Invitation)) or tx.scalar(mailed.with_for_update(of=MailedLink))
    if found is None:
        raise NotFound("this link has been used, or has expired; ask for a new one")
    return found
