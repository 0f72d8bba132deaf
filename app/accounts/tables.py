"""Participants, their keys, passwords and sessions, and the audit log."""

from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import ForeignKey, Index, Text, false
from sqlalchemy.orm import Mapped, mapped_column

from app.core.columns import Table
from solvers.fields import Role


class Participant(Table):
    __tablename__ = "participants"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[Role] = mapped_column(Text)
    created_at: Mapped[datetime]
    suspended_at: Mapped[datetime | None]
    erased_at: Mapped[datetime | None]


class Manager(Table):
    """A participant that may act for another, as a campus's manager does for its buildings."""

    __tablename__ = "managers"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    manager_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    granted_at: Mapped[datetime]


class ApiKey(Table):
    __tablename__ = "api_keys"

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    prefix: Mapped[str]
    label: Mapped[str | None]
    created_at: Mapped[datetime]
    granted_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]
    issued_by_id: Mapped[UUID | None]
    """The operator who issued it in another's name. Null for a participant's first key."""
    parent_key_id: Mapped[UUID | None]
    """The key with which it was asked for."""
    read_only: Mapped[bool] = mapped_column(server_default=false())


class Password(Table):
    __tablename__ = "passwords"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    argon2: Mapped[str]
    granted_at: Mapped[datetime]


class Invitation(Table):
    __tablename__ = "invitations"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]
    issued_by_id: Mapped[UUID | None]


class MailedLink(Table):
    """Sets a password, as an invitation's link does. It works only while the participant has that e-mail address."""

    __tablename__ = "mailed_links"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    email: Mapped[str]
    expires_at: Mapped[datetime]


class BrowserSession(Table):
    __tablename__ = "browser_sessions"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), index=True)
    expires_at: Mapped[datetime]


class LoginAttempt(Table):
    """One try at a password. The name is hashed, because people type passwords into that field."""

    __tablename__ = "login_attempts"

    id: Mapped[int] = mapped_column(primary_key=True)
    name_sha256: Mapped[str] = mapped_column(index=True)
    address: Mapped[str] = mapped_column(index=True)
    at: Mapped[datetime] = mapped_column(index=True)


class AuditEvent(Table):
    __tablename__ = "audit_events"
    __table_args__ = (Index(None, "actor_id", "at"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime]
    actor_id: Mapped[UUID | None] = mapped_column(ForeignKey("participants.id"))
    action: Mapped[str] = mapped_column(index=True)
    subject_id: Mapped[UUID] = mapped_column(index=True)
    details: Mapped[str]


class Contact(Table):
    """Where a participant is reached and billed."""

    __tablename__ = "contacts"

    participant_id: Mapped[UUID] = mapped_column(ForeignKey("participants.id"), primary_key=True)
    email: Mapped[str | None]
    street: Mapped[str | None]
    postcode: Mapped[str | None]
    city: Mapped[str | None]
    country: Mapped[str | None]
    vat_id: Mapped[str | None]
    iban: Mapped[str | None]
    billing_name: Mapped[str | None]
    vat_treatment: Mapped[str | None]
    vat_percent: Mapped[str | None]
    vat_reason: Mapped[str | None]
    vat_on: Mapped[str | None]
    debit_mandate: Mapped[str | None]
    debit_mandate_date: Mapped[str | None]
