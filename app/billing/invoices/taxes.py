"""Which VAT a member's line bears, and what keeps a member from being invoiced."""

from decimal import Decimal

from app.accounts import contacts
from app.accounts.tables import Contact
from app.billing.invoices.document import Tax
from app.billing.invoices.issuer import Issuer

NOT_REGISTERED = "Supplied by a member who is not registered for VAT"
REVERSE_CHARGE = "Reverse charge: the recipient owes the VAT"
NO_VAT = "No VAT is charged"
ADDRESS = ("street", "postcode", "city", "country")


def treatment_of(contact: Contact) -> str:
    """The treatment that is set, or else the one that its rate or its reason implies."""
    if contact.vat_treatment:
        return contact.vat_treatment
    if contact.vat_percent:
        return "rate"
    return "exempt" if contact.vat_reason else "standard"


def tax_of(issuer: Issuer, contact: Contact, is_supply: bool, own_percent: float | None = None) -> Tax:
    """`own_percent` is a charge's, and stands in for the issuer's rate."""
    treatment = treatment_of(contact) if is_supply or contact.vat_on != "supplies" else "standard"
    if treatment == "rate":
        return _at(Decimal((contact.vat_percent or "0").removesuffix("%")), contact.vat_reason)
    if treatment == "exempt":
        return Tax(treatment="exempt", reason=contact.vat_reason or NO_VAT)
    if treatment == "reverse_charge":
        return Tax(treatment="reverse_charge", reason=contact.vat_reason or REVERSE_CHARGE)
    if is_supply and not contact.vat_id:
        return Tax(treatment="exempt", reason=NOT_REGISTERED)
    return _at(Decimal(f"{issuer.vat_percent if own_percent is None else own_percent:g}"), issuer.vat_reason)


def _at(percent: Decimal, reason: str | None) -> Tax:
    return Tax(treatment="rate", percent=percent) if percent else Tax(treatment="exempt", reason=reason or NO_VAT)


def obstacles(issuer: Issuer, contact: Contact) -> list[str]:
    """Each names the field to mend."""
    found = []
    if missing := [name for name in ADDRESS if not getattr(contact, name)]:
        found.append(f"the address lacks its {', '.join(missing)}")
    if contact.iban:
        try:
            contacts.CHECKS["iban"](contact.iban)
        except ValueError as error:
            found.append(f"iban {error}")
    if contact.vat_id and contacts.is_wrong_vat_id(contact.vat_id):
        found.append(f"vat_id {contact.vat_id} does not pass its country's check")
    treatment = treatment_of(contact)
    needs = {"rate": "vat_percent", "exempt": "vat_reason", "reverse_charge": "vat_id"}.get(treatment)
    if needs and not getattr(contact, needs):
        found.append(f"the VAT treatment {treatment} needs {needs}")
    if treatment == "reverse_charge" and not issuer.vat_id:
        found.append("the VAT treatment reverse_charge needs the issuer's vat_id")
    if contact.debit_mandate and not (contact.iban and contact.debit_mandate_date):
        found.append("debit_mandate needs iban and debit_mandate_date")
    return found
