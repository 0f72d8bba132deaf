"""A participant's notices, where they are sent, and the log of deliveries."""

from typing import Annotated
from uuid import UUID

from fastapi import Query, Response

from api.console.visits import Visit, Visiting, console_router
from app.accounts import contact_details
from app.accounts.contact_details import ContactDetails
from app.accounts.notices import deliveries, inbox, webhooks
from app.accounts.notices.inbox import Reading, WishesChange
from app.accounts.notices.tables import DeliveryState
from app.accounts.notices.webhooks import NewWebhook
from solvers.horizon import parse

router = console_router()
SETTINGS = "/notices/settings"


@router.get("/notices")
def notices_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = inbox.list_notices(tx, visit.caller, visit.paging)
    return visit.page("notices/notices.html", notices=found)


@router.post("/notices/read")
def mark_read(visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        inbox.mark_read(tx, visit.caller, parse(Reading, {"up_to": visit.form.number("up_to")}))
    return visit.redirect("/notices")


@router.get(SETTINGS)
def settings_page(visit: Visiting) -> Response:
    return _settings(visit)


@router.post(SETTINGS)
def save_wishes(visit: Visiting) -> Response:
    form = visit.form
    caller = visit.caller
    with form.catching():
        wanted = WishesChange(by_email=form.text("by_email") != "no", results=form.text("results") == "yes")
        with visit.db.transaction() as tx:
            if caller.is_operator:
                contact_details.change(tx, caller, caller.id, parse(ContactDetails, {"email": form.text("email")}))
            inbox.change_wishes(tx, caller, wanted, visit.settings)
        return visit.redirect(SETTINGS, "Your wishes are saved.")
    return _settings(visit)


@router.post("/notices/test")
def send_test(visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            started = deliveries.send_test(tx, visit.caller)
        return visit.redirect(f"/deliveries?notice_id={started.items[0].notice_id}")
    return _settings(visit)


@router.post("/webhooks")
def add_webhook(visit: Visiting) -> Response:
    with visit.form.catching():
        new = parse(NewWebhook, {"address": visit.form.text("address")})
        with visit.db.transaction() as tx:
            secret = webhooks.add(tx, visit.caller, new, visit.settings).secret
        del visit.form.values["address"]
        return _settings(visit, secret)
    return _settings(visit)


@router.post("/webhooks/{webhook_id}/remove")
def remove_webhook(webhook_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        webhooks.remove(tx, visit.caller, webhook_id)
    return visit.redirect(SETTINGS, "The webhook is removed.")


@router.get("/deliveries")
def deliveries_page(
    visit: Visiting, state: DeliveryState | None = None, notice_id: Annotated[int | None, Query(ge=0, lt=2**63)] = None
) -> Response:
    with visit.db.reading() as tx:
        found = deliveries.list_deliveries(tx, visit.caller, visit.paging, state, notice_id)
    return visit.page("notices/deliveries.html", deliveries=found, state=state, is_test=notice_id is not None)


@router.post("/deliveries/{delivery_id}/retry")
def retry_delivery(delivery_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        deliveries.retry(tx, visit.caller, delivery_id)
    return visit.redirect("/deliveries", "It is on its way again.")


def _settings(visit: Visit, secret: str | None = None) -> Response:
    caller = visit.caller
    with visit.db.reading() as tx:
        wishes = inbox.get_wishes(tx, caller, visit.settings)
        own_email = contact_details.get(tx, caller, caller.id).email
        own = None if caller.manager else webhooks.list_webhooks(tx, caller).items
    return visit.page("notices/settings.html", wishes=wishes, own_email=own_email, webhooks=own, secret=secret)
