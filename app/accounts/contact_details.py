"""One participant's contact and billing details. A member list sets the same for many."""

from typing import Annotated
from uuid import UUID

from pydantic import Field, ValidationInfo, field_validator
from sqlalchemy.orm import Session

from app.accounts import audit, contacts, keys
from app.accounts.caller import Caller, require_operator
from app.accounts.tables import Contact
from app.core.errors import Conflict
from app.core.locks import lock
from solvers.fields import Model

Text = Annotated[str, Field(strict=True, max_length=300)]


class ContactDetails(Model):
    """In a change, a field that is left out stays as it is, and null clears it."""

    billing_name: Text | None = None
    """For invoices and the bank. By default, the participant's name."""
    email: Text | None = None
    street: Text | None = None
    postcode: Text | None = None
    city: Text | None = None
    country: Text | None = None
    vat_id: Text | None = None
    vat_treatment: Text | None = None
    """`standard`, another `rate`, `exempt` or `reverse_charge`."""
    vat_percent: Text | None = None
    vat_reason: Text | None = None
    """Why it is exempt. The invoice says this."""
    vat_on: Text | None = None
    """`supplies` keeps the treatment to what the member is paid for. The default is `all`."""
    iban: Text | None = None
    debit_mandate: Text | None = None
    """The reference of a SEPA mandate. With one, invoices are collected by direct debit."""
    debit_mandate_date: Text | None = None

    @field_validator("*")
    @classmethod
    def _checked(cls, text: str | None, info: ValidationInfo) -> str | None:
        return contacts.CHECKS[str(info.field_name)](text.strip()) if text and text.strip() else None


def get(tx: Session, caller: Caller, participant_id: UUID) -> ContactDetails:
    contact = tx.get(Contact, keys.visible_participant(tx, caller, participant_id).id)
    return ContactDetails.model_construct(None, **{name: getattr(contact, name, None) for name in contacts.CHECKS})


def change(tx: Session, caller: Caller, participant_id: UUID, wanted: ContactDetails) -> ContactDetails:
    require_operator(caller)
    participant = keys.visible_participant(tx, caller, participant_id)
    if participant.erased_at:
        raise Conflict(f"{participant.name} was erased; reinstate the participant first")
    lock(tx, f"contact {participant.id}")
    contact = tx.get(Contact, participant.id) or Contact(participant_id=participant.id)
    changed = sorted(name for name in wanted.model_fields_set if getattr(wanted, name) != getattr(contact, name))
    for name in changed:
        setattr(contact, name, getattr(wanted, name))
    if changed:
        tx.add(contact)
        tx.flush()
        # The log is never erased, so it names the fields and not their values.
        audit.record(tx, caller, "contact.changed", participant.id, participant=participant.name, fields=changed)
    return get(tx, caller, participant_id)
