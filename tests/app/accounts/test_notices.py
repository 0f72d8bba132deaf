"""Who is told what. `test_delivering.py` has how it reaches them."""

from datetime import timedelta

import pytest

from app.operations import heartbeats, watch
from tests.support.invoices import Invoiced, quick_pdfs
from tests.support.outside import carry, notices
from tests.support.street import CONFIG, CONNECTION, Street
from tests.support.town import GRID, wants
from tests.support.world import PRICE_FIELD, PRICES


def texts(user, kind):
    return [one["text"] for one in notices(user, kind)]


@pytest.mark.slow
def test_a_failure_reaches_every_operator_and_an_exclusion_its_bidder(town):
    market = town.market()
    second = town.person("second", role="operator")
    ann, bob = (town.person(name, market) for name in ("ann", "bob"))
    auction = town.auction(market)
    for person in (ann, bob):
        person.bid(auction, wants(15))
    reason = town.clear(auction)["reason"]
    for operator in (town.operator, second):
        (told,) = notices(operator)
        assert (told["subject"], told["path"]) == ("Hub, 2025-01-15: the auction failed", auction[3:])
        assert reason in told["text"]
    town.operator.post(f"{auction}/exclusions", {"participant_id": bob.id, "reason": "too large"})
    assert notices(ann) == [] and texts(bob, "bid.left_out")[0].endswith("next run: too large")

    for user in (ann, second):
        user.call("PATCH", "/v1/notices/wishes", {"results": True})
    town.operator.post(f"{auction}/retry")
    town.settled(auction)
    assert texts(ann, "result.published")[0].startswith("You pay 7.50 EUR")
    assert len(notices(second, "result.published")) == 1
    assert notices(bob, "result.published") == notices(town.operator, "result.published") == []

    town.operator.call("POST", f"{auction}/reverse", {"reason": "a slip"}, preview=True)
    assert notices(ann, "correction.posted") == []
    for _ in range(2):
        town.operator.post(f"{auction}/reverse", {"reason": "a slip"})
    assert texts(ann, "correction.posted") == ["For 2025-01-15, you are credited 7.50 EUR. The reason: a slip"]
    town.operator.post(f"{auction}/cancel", {"reason": "a storm"})
    assert texts(ann, "auction.cancelled")[0].endswith("The reason: a storm")


def test_a_bid_that_is_left_out_is_told_once_before_the_gate_and_stays_sealed(town):
    market = town.market()
    ann, bob = (town.person(name, market) for name in ("ann", "bob"))
    ann.call("PUT", f"{market}/standing-bid", wants(7.654, slots=24))
    bob.call("PUT", f"{market}/members/{bob.id}/site", {"yearly_kwh": 90_000})
    for person in (ann, bob):
        town.operator.call("PATCH", f"{market}/members/{person.id}", {"max_kw": 1})
    auction = town.auction(market, delivery_date="2025-01-15")
    town.work()
    (told,) = texts(ann, "bid.left_out")
    assert "until 2025-01-10 11:00 CET" in told and "7.65" not in told
    town.operator.call("PATCH", auction, {"config": {"devices": [GRID | {"import_price": 0.3}]}})
    town.clear(auction)
    assert len(notices(ann)) == 1
    assert [text.startswith("The platform could not bid for your site") for text in texts(bob, None)] == [True]


def test_members_hear_of_every_change_of_terms_and_of_no_preview(town):
    street = Street(town, members="name,metering_point,to\nann,MP-A,\nbob,MP-B,2024-12-31")
    ann = street.user("ann")
    earlier = len(notices(ann))
    dearer = {"config": CONFIG | {"connections": [CONNECTION | {"import_price": 0.35}]}}
    street.terms("pro_rata", preview=True)
    street.operator.call("PATCH", street.path, dearer, preview=True)
    street.operator.call("PATCH", street.path, {"name": "Lane", "config": CONFIG})
    assert len(notices(ann)) == earlier

    street.operator.call("PATCH", street.path, dearer | {"schedule": {"gate_time": "15:00"}})
    street.terms("pro_rata", first_day="2025-02-01")
    street.operator.call("PUT", f"{street.path}/charges", {"charges": [{"name": "Fee", "per": "month", "price": 2}]})
    street.operator.call("PUT", f"{street.path}/imbalance-prices", {"prices": {"heat": {"more": 0.2, "less": 0}}})
    settings, rule, fees, imbalance = texts(ann, "terms.changed")[earlier:]
    assert (
        "import_price went from 0.3 to 0.35" in settings
        and "Bidding now closes at 15:00, on the day before delivery" in settings
    )
    assert "from 2025-02-01 on" in rule and "rule went from pooled to pro_rata" in rule
    assert "Fee is now 2 EUR for each month" in fees and "heat.more went from nothing to 0.2" in imbalance
    assert notices(street.user("bob")) == []


def test_new_prices_under_a_bid_by_hand_are_told_to_its_bidder(town):
    market = town.market()
    ann, bob = (town.person(name, market) for name in ("ann", "bob"))
    feed = {"params": {"name": "spot", "field": PRICE_FIELD}}
    town.operator.send("POST", f"{market}/feeds", files={"file": PRICES}, **feed)
    ann.bid(town.auction(market), wants(1))
    for _ in range(2):
        town.operator.send("POST", f"{market}/feeds", files={"file": PRICES.replace(b",200", b",250")}, **feed)
    assert [len(notices(one)) for one in (ann, bob)] == [2, 1]
    assert "went from between 0.1 and 0.2 to between 0.1 and 0.25" in notices(ann)[-1]["text"]


def test_an_invoice_and_its_credit_note_say_what_to_do(town, monkeypatch):
    quick_pdfs(monkeypatch)
    street = Invoiced(town)
    street.cancel(street.run()["ann"])
    invoice, credit_note = texts(street.user("ann"), "invoice.issued")
    assert "Please pay 11.52 EUR by 2025-01-24" in invoice and "cancels INV-2025-00001" in credit_note
    assert texts(street.user("cem"), "invoice.issued")[0].endswith("You get 14.40 EUR.")


def test_prices_that_nobody_uploaded_are_missed_two_hours_before_the_gate(town):
    market = town.market()
    town.operator.send("POST", f"{market}/feeds", params={"name": "spot", "field": PRICE_FIELD}, files={"file": PRICES})
    town.auction(market, delivery_date="2025-01-11", gate_seconds=3 * 3600)
    for count in (0, 1, 1):
        carry(town)
        assert len(notices(town.operator, "feed.missing")) == count
        town.clock.advance(minutes=61)


def test_silence_is_a_host_that_stopped_without_signing_off_or_no_host_at_all(town, db):
    def subjects():
        with db.reading() as tx:
            return [one.subject.split(" on ")[0] for one in watch.silences(tx)]

    with db.transaction() as tx:
        heartbeats.beat(tx, "worker")
        heartbeats.beat(tx, "scheduler")
    assert subjects() == []
    town.clock.advance(minutes=2)
    with db.transaction() as tx:
        heartbeats.sign_off(tx, "scheduler")
    assert subjects() == ["The worker", "No scheduler is running"]
    for _ in range(2):
        with db.transaction() as tx:
            watch.watch(tx, watch.silences(tx))
    assert len(notices(town.operator, "process.silent")) == 2


def test_notices_are_read_exported_erased_and_forgotten(town):
    market = town.market()
    ann, bob = (town.person(name, market) for name in ("ann", "bob"))
    for price in (0.3, 0.4):
        town.operator.call("PATCH", market, {"config": {"devices": [GRID | {"import_price": price}]}})
    first, second = notices(ann)
    ann.post("/v1/notices/read", {"up_to": first["id"]})
    assert ann.get("/v1/notices", only_unread=True)["items"] == [second]
    assert len(bob.get("/v1/notices", only_unread=True)["items"]) == 2

    ann.post("/v1/webhooks", {"address": "https://hook.example.org/a"})
    own = ann.get(f"/v1/participants/{ann.id}/data")
    assert (len(own["notices"]), len(own["webhooks"])) == (2, 1) and "whsec" not in str(own)
    town.operator.call("DELETE", f"{market}/members/{ann.id}")
    town.operator.post(f"/v1/participants/{ann.id}/erasure")
    assert town.operator.get(f"/v1/participants/{ann.id}/data")["notices"] == []
    town.clock.moment += watch.NOTICES_ARE_KEPT + timedelta(seconds=1)
    carry(town)
    assert notices(bob) == []
