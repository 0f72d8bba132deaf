"""What invoices are made from: the issuer, a market's charges, and a member's details."""

from typing import Any, get_args
from uuid import UUID

from fastapi import Response

from api.console.forms import Form
from api.console.visits import Visiting, console_router
from app.accounts import contact_details, participants
from app.accounts.caller import require_operator
from app.accounts.contact_details import ContactDetails
from app.billing.invoices import charges, issuer
from app.billing.invoices.charges import BASIS_NAMES, MAX_CHARGES, SURPLUS_NAMES, Charge, Charges, EnergyKind
from app.billing.invoices.issuer import Issuer
from app.markets import markets
from solvers.errors import InvalidInput
from solvers.fields import CARRIERS
from solvers.horizon import parse

router = console_router()
CHARGES = "/markets/{market_id}/charges"
CONTACT = "/participants/{participant_id}/contact"


@router.get("/issuer")
def issuer_page(visit: Visiting) -> Response:
    require_operator(visit.caller)
    with visit.db.reading() as tx:
        return visit.page("invoices/issuer.html", issuer=issuer.current(tx))


@router.post("/issuer")
def set_issuer(visit: Visiting) -> Response:
    require_operator(visit.caller)
    form = visit.form
    with form.catching():
        typed: dict[str, Any] = {name: form.text(name) for name in Issuer.model_fields if form.text(name)}
        typed |= {name: form.number(name) for name in typed.keys() & {"vat_percent", "payment_days"}}
        with visit.db.transaction() as tx:
            issuer.put(tx, visit.caller, parse(Issuer, typed))
        return visit.redirect("/invoices", "The issuer is saved.")
    return issuer_page(visit)


@router.get(CHARGES)
def charges_page(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        found = charges.get(tx, visit.caller, market_id)
    per = {f"kwh {key}" if key in get_args(EnergyKind) else key: name for key, name in BASIS_NAMES.items()}
    surplus = {rule or "": name for rule, name in SURPLUS_NAMES.items()}
    options = {"carriers": CARRIERS, "most": MAX_CHARGES, "per": per, "surplus": surplus}
    return visit.page("invoices/charges.html", 200, market=market, terms=found, **options)


@router.post(CHARGES)
def set_charges(market_id: UUID, visit: Visiting) -> Response:
    require_operator(visit.caller)
    form = visit.form
    with form.catching():
        rows = [f"charges.{n}" for n in range(MAX_CHARGES)]
        typed = {
            "charges": [_charge(form, row) for row in rows if form.text(f"{row}.name") or form.text(f"{row}.price")],
            "return_surplus": form.text("return_surplus") or None,
            "first_day": form.day("first_day").isoformat() if form.text("first_day") else None,
        }
        with visit.db.transaction() as tx:
            charges.put(tx, visit.caller, market_id, parse(Charges, typed))
        return visit.redirect(f"/markets/{market_id}/charges", "The charges are saved. Each invoice run posts them.")
    return charges_page(market_id, visit)


def _charge(form: Form, row: str) -> dict[str, Any]:
    per, _, energy = form.text(f"{row}.per").partition(" ")
    typed: dict[str, Any] = {name: form.text(f"{row}.{name}") for name in ("name", "carrier", "against")}
    typed |= {name: form.number(f"{row}.{name}") for name in ("price", "vat_percent")} | {"per": per, "energy": energy}
    try:
        return parse(Charge, {name: value for name, value in typed.items() if value not in ("", None)}).document()
    except InvalidInput as error:
        raise error.under(row) from None


@router.get(CONTACT)
def contact_page(participant_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        person = participants.get(tx, visit.caller, participant_id)
        contact = contact_details.get(tx, visit.caller, participant_id)
    return visit.page("invoices/contact.html", person=person, contact=contact)


@router.post(CONTACT)
def set_contact(participant_id: UUID, visit: Visiting) -> Response:
    require_operator(visit.caller)
    form = visit.form
    with form.catching():
        wanted = parse(
            ContactDetails, {name: form.text(name) for name in form.values.keys() & ContactDetails.model_fields}
        )
        with visit.db.transaction() as tx:
            contact_details.change(tx, visit.caller, participant_id, wanted)
        return visit.redirect(f"/participants/{participant_id}/contact", "The details are saved.")
    return contact_page(participant_id, visit)
