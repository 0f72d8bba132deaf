import threading
from contextlib import closing
from datetime import datetime

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.console import PASSWORD, Visitor, text_of
from tests.support.invoices import Invoiced, quick_pdfs
from tests.support.outside import Web, carry, link_in, notices, text_in
from tests.support.servers import wait_for
from tests.support.street import Street
from tests.support.town import GRID, User
from tests.support.world import contents
from workers.courier import Courier

MEMBERS = "name,email,manager\nann,ann@example.org,\nbob,,ann\ncem,,"
NEW_PASSWORD = {"password": PASSWORD, "password_again": PASSWORD}


def log(user, **filters):
    return user.get("/v1/deliveries", **filters)["items"]


def change_price(town, market, price=0.3):
    town.operator.call("PATCH", market, {"config": {"devices": [GRID | {"import_price": price}]}})


def set_email(town, user_id, email):
    town.operator.call("PATCH", f"/v1/participants/{user_id}/contact", {"email": email})


@pytest.fixture
def hooked(town, web):
    """A market whose one member has a webhook."""
    market = town.market()
    ann = town.person("ann", market)
    ann.secret = ann.post("/v1/webhooks", {"address": f"{web.url}/hook"})["secret"]
    return market, ann


def test_a_webhook_is_signed_and_tried_until_it_is_taken(town, web, hooked):
    market, ann = hooked
    change_price(town, market)
    for answer, minutes in (
        ((500, b""), 1),
        ((429, b"", {"Retry-After": "600"}), 10),
        ((302, b""), 30),
        ((200, b""), 0),
    ):
        web.serve(*answer)
        carry(town)
        carry(town)
        (delivery,) = log(ann)
        if minutes:
            town.clock.advance(minutes=minutes)
            assert datetime.fromisoformat(delivery["next_try_at"]) == town.clock()
    assert (delivery["state"], len(delivery["tries"]), len(web.requests)) == ("sent", 4, 4)
    assert delivery["tries"][0]["outcome"] == "the webhook answered 500 Internal Server Error"
    assert {request.headers["webhook-id"] for request in web.requests} == {delivery["id"]}
    sent = web.requests[-1]
    event = Webhook(ann.secret).verify(sent.body, dict(sent.headers))
    assert (event["type"], event["data"]["text"]) == ("terms.changed", notices(ann)[0]["text"])
    with pytest.raises(WebhookVerificationError):
        Webhook(ann.secret).verify(sent.body + b" ", dict(sent.headers))
    assert ann.secret not in str([ann.get("/v1/webhooks"), town.operator.get("/v1/audit"), log(town.operator)])


def test_a_delivery_is_given_up_after_three_days_and_can_start_again(town, web, hooked):
    market, ann = hooked
    web.serve(503, b"")
    change_price(town, market)
    began = town.clock()
    while (delivery := log(ann)[0])["state"] == "pending":
        town.clock.moment = datetime.fromisoformat(delivery["next_try_at"])
        carry(town)
    assert ((town.clock() - began).days, len(web.requests)) == (3, 10)
    web.serve(410, b"")
    town.person("bob").refused(404, "POST", f"/v1/deliveries/{delivery['id']}/retry")
    ann.post(f"/v1/deliveries/{delivery['id']}/retry")
    carry(town)
    assert (log(ann, state="failed")[0]["next_try_at"], len(web.requests)) == (None, 11)


def test_webhooks_are_few_public_and_end_with_the_access_that_added_them(town, web, hooked):
    market, ann = hooked
    assert "not a public" in ann.refused(422, "POST", "/v1/webhooks", {"address": f"http://127.0.0.2:{web.port}"})
    assert "already" in ann.refused(409, "POST", "/v1/webhooks", {"address": f"{web.url}/hook"})
    second = town.person("second", role="operator")
    as_ann = User(town.http, second.post(f"/v1/participants/{ann.id}/keys")["api_key"])
    for n in range(4):
        as_ann.post("/v1/webhooks", {"address": f"{web.url}/{n}"})
    assert "5 webhooks" in ann.refused(409, "POST", "/v1/webhooks", {"address": f"{web.url}/more"})
    change_price(town, market)
    town.operator.call("PATCH", f"/v1/participants/{second.id}", {"suspended": True})
    carry(town)
    assert [request.path for request in web.requests] == ["/hook"]


def test_without_a_mail_server_notices_stay_readable(town, sign_in):
    street = Street(town, members=MEMBERS)
    carry(town)
    assert {(one["state"], one["tries"][0]["outcome"]) for one in log(town.operator)} == {
        ("skipped", "no mail server is set")
    }
    console = sign_in("ann")
    assert "New for you Street: new terms of settlement" in text_of(console.get("/"))
    assert "rule went from imbalance to pooled" in text_of(console.get("/notices"))
    assert "no mail server" in street.operator.refused(409, "POST", f"{street.path}/invitations")
    assert "sends no e-mail" in text_of(Visitor(town.http.app).get("/forgotten"))


def test_mail_goes_to_the_member_or_its_manager_unless_it_is_not_wished(town, mailbox):
    street = Street(town, members=MEMBERS)
    carry(town)
    assert sorted(text_in(one).partition(":")[0] for one in mailbox.to("ann@example.org")) == ["For ann", "For bob"]
    assert link_in(mailbox.messages[0]) == street.path[3:]
    street.user("ann").call("PATCH", "/v1/notices/wishes", {"by_email": False})
    street.terms("pro_rata")
    carry(town)
    assert len(mailbox.messages) == 3
    assert "nothing to test" in street.user("cem").refused(409, "POST", "/v1/notices/test")


def test_an_invoice_is_attached_and_a_refused_address_is_reported(town, mailbox, monkeypatch):
    quick_pdfs(monkeypatch)
    street = Invoiced(town)
    street.contact("ann", email="ann@example.org")
    invoice = street.run()["ann"]
    for refusal, state in (("451 Try later", "pending"), ("550 No such user", "failed")):
        mailbox.refusal = refusal
        carry(town)
        town.clock.advance(minutes=1)
        assert log(town.operator)[0]["state"] == state
    assert "ann was given up: the mail server refused the address: 550" in notices(town.operator)[0]["text"]
    mailbox.refusal = None
    street.contact("ann", email="anna@example.org")
    town.operator.post(f"/v1/deliveries/{log(town.operator)[0]['id']}/retry")
    carry(town)
    (attached,) = mailbox.to("anna@example.org")[0].iter_attachments()
    assert (attached.get_filename(), attached.get_content()) == (f"{invoice['number']}.pdf", street.pdf(invoice))


def test_members_are_invited_once_and_a_link_to_a_wrong_address_ends(town, db, mailbox, quick_hashes):
    street = Street(town, rule=None, members=MEMBERS)
    invite = f"{street.path}/invitations"
    assert town.operator.post(invite) == {"invited": ["ann"], "without_email": ["bob", "cem"]}
    assert town.operator.post(invite)["invited"] == []
    carry(town)
    assert town.operator.post(invite)["invited"] == []
    set_email(town, street.ids["ann"], "anna@example.org")
    visitor = Visitor(town.http.app)
    visitor.get(link_in(mailbox.messages[0]), 404)
    assert town.operator.post(invite)["invited"] == ["ann"]
    carry(town)
    link = link_in(mailbox.to("anna@example.org")[0])
    assert link.rpartition("/")[2] not in str(contents(db))
    assert "Your password is set" in text_of(visitor.post(link, NEW_PASSWORD))
    visitor.get(link, 404)
    assert town.operator.post(invite)["invited"] == []


@pytest.mark.slow
def test_a_member_resets_its_own_password_and_a_stranger_learns_nothing(town, web, mailbox, sign_in, hooked):
    _, ann = hooked
    set_email(town, ann.id, "Ann@example.org")
    earlier = sign_in("ann")
    visitor = Visitor(town.http.app)
    answers = {text_of(visitor.post("/forgotten", {"name": name})) for name in ("nobody", "ann", "ann@EXAMPLE.org")}
    carry(town)
    assert (len(answers), len(mailbox.messages), web.requests) == (1, 2, [])
    assert "Sign out" in text_of(earlier.get("/account"))
    visitor.post(link_in(mailbox.messages[0]), NEW_PASSWORD)
    assert "Sign out" in text_of(visitor.get("/account")) and "Sign out" not in text_of(earlier.get("/account"))
    visitor.get(link_in(mailbox.messages[1]), 404)

    for _ in range(4):
        visitor.post("/forgotten", {"name": "ann"})
    assert "too many requests" in text_of(visitor.post("/forgotten", {"name": "ann"}, 422))
    sign_in("ann")
    visitor.post("/forgotten", {"name": "Ann@example.org"})
    carry(town)
    assert len(mailbox.messages) == 5
    town.clock.advance(minutes=61)
    visitor.get(link_in(mailbox.messages[-1]), 404)


def test_a_receiver_that_hangs_holds_up_nobody_else(town, db, app_settings, web, mailbox, hooked):
    market, ann = hooked
    set_email(town, ann.id, "ann@example.org")
    released = threading.Event()
    web.answer = lambda request: released.wait(30) and (204, b"")
    with closing(Web()) as quick:
        town.person("bob", market).post("/v1/webhooks", {"address": quick.url})
        for n in range(8):
            change_price(town, market, 0.3 + n / 100)
        courier = Courier(db, app_settings)
        courier.start()
        try:
            wait_for(lambda: len(quick.requests) == len(mailbox.messages) == 8 and web.requests)
            assert len(web.requests) == 1
        finally:
            released.set()
            wait_for(lambda: not log(town.operator, state="pending"))
            courier.stop()
    assert len(web.requests) == 8
