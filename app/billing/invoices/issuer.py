"""Who issues the invoices. Each invoice keeps the details that held when it was issued."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator
from sqlalchemy import select
from sqlalchemy.orm import Session
from stdnum.eu import at_02

from app.accounts import audit, contacts
from app.accounts.caller import Caller, require_operator
from app.accounts.contact_details import Text
from app.billing.invoices.tables import IssuerVersion
from app.core.database import now
from app.core.errors import Conflict, NotFound
from app.core.locks import lock
from solvers.documents import canonical
from solvers.fields import Model, Name, refuse

NO_ISSUER = "there is no issuer of invoices yet; give its name, address and VAT rate first"


def _rate(percent: float) -> float:
    if round(percent, 2) != percent:
        raise ValueError("has more than two decimals")
    if 0 < percent < 1:
        raise ValueError("is in percent: write 20 for a fifth, and not 0.2")
    return percent


Percent = Annotated[float, Field(strict=False, ge=0, lt=100), AfterValidator(_rate)]


def lock_invoicing(tx: Session) -> None:
    """Held by whoever numbers, charges, invoices or records a payment."""
    lock(tx, "invoicing")


class Issuer(Model):
    name: Name
    street: Text
    postcode: Text
    city: Text
    country: Text
    vat_id: Text | None = None
    iban: Text | None = None
    vat_percent: Percent
    """The standard rate, such as 20."""
    vat_reason: Text | None = None
    """Why the issuer charges no VAT, where its rate is 0."""
    tax_number: Name | None = None
    """For an issuer that has no VAT number."""
    email: Text | None = None
    creditor_id: Text | None = None
    """The SEPA creditor identifier, for direct debits."""
    payment_days: Annotated[int, Field(ge=0, le=365)] = 14
    number_prefix: Annotated[str, Field(pattern="^[A-Z]{1,8}$")] = "INV"

    @field_validator("street", "postcode", "city", "country", "vat_id", "iban", "vat_reason", "email")
    @classmethod
    def _checked(cls, text: str | None, info: ValidationInfo) -> str | None:
        return None if text is None else contacts.CHECKS[str(info.field_name)](text.strip())

    @field_validator("creditor_id")
    @classmethod
    def _creditor_id(cls, text: str | None) -> str | None:
        if text is not None and not at_02.is_valid(text):
            raise ValueError("is no SEPA creditor identifier; look for a slip")
        return text and str(at_02.compact(text))

    @model_validator(mode="after")
    def _debits_need_an_account(self) -> Self:
        if self.creditor_id and not self.iban:
            refuse("iban", "is needed for direct debits")
        return self

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.vat_id and contacts.is_wrong_vat_id(self.vat_id):
            found.append("the issuer's VAT number does not pass its country's check; look for a slip")
        if self.vat_percent and not (self.vat_id or self.tax_number):
            found.append("the issuer charges VAT but has no VAT number or tax number, so its invoices break EN 16931")
        if not self.iban:
            found.append("the issuer has no IBAN, so its invoices name no account and have no QR code")
        return found


class IssuerView(Issuer):
    notes: list[str]
    """What looks wrong or is missing."""


def current(tx: Session) -> Issuer | None:
    text = tx.scalar(select(IssuerVersion.document).order_by(IssuerVersion.version.desc()).limit(1))
    return None if text is None else Issuer.model_validate_json(text)


def required(tx: Session) -> Issuer:
    if (issuer := current(tx)) is None:
        raise Conflict(NO_ISSUER)
    return issuer


def get(tx: Session, caller: Caller) -> IssuerView:
    require_operator(caller)
    if (issuer := current(tx)) is None:
        raise NotFound(NO_ISSUER)
    return IssuerView(**dict(issuer), notes=issuer.warnings)


def put(tx: Session, caller: Caller, wanted: Issuer) -> IssuerView:
    require_operator(caller)
    lock_invoicing(tx)
    if wanted != current(tx):
        last = tx.scalar(select(IssuerVersion.version).order_by(IssuerVersion.version.desc()).limit(1)) or 0
        tx.add(IssuerVersion(version=last + 1, document=canonical(wanted.document()), set_at=now(tx)))
        audit.record(tx, caller, "issuer.set", caller.id, **wanted.document())
        tx.flush()
    return get(tx, caller)
