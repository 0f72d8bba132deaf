"""Reversals, new settlements and adjustments. The home is awarded 2 kWh in each of two hours, at 0.25."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.billing import accounting
from app.verification.verify import verify
from tests.support.meters import DAY, amounts, balance, imbalances, published, set_prices, upload
from tests.support.street import MONDAY, TARIFF, TUESDAY, Street, day_file, load_of, money
from tests.support.town import GRID, id_of, wants
from tests.support.world import contents

SLIP = {"reason": "a slipped decimal point"}


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def home(town, market):
    return town.person("home", market)


def priced(price):
    return {"config": {"devices": [GRID | {"import_price": price}]}}


def posted(receipt):
    return {one["name"]: Decimal(one["amount"]) for one in receipt["posted"]}


@pytest.mark.slow
def test_an_auction_is_reversed_with_its_settlement_mended_and_cleared_again(town, db, market, home):
    operator = town.operator
    watcher = town.person("watcher", market)
    set_prices(town, market)
    auction = published(town, market, {home: wants(2)}, **priced(25))
    upload(town, market, home, 3, 2)
    wrong = operator.get(f"{auction}/result")
    before = contents(db)

    preview = operator.call("POST", f"{auction}/reverse", SLIP, preview=True)
    assert posted(preview) == money(home="-100.40") and not preview["stored"] and contents(db) == before
    done = operator.post(f"{auction}/reverse", SLIP)
    again = operator.post(f"{auction}/reverse", {"reason": "in other words"})
    assert posted(done) == posted(again) == posted(preview) and again["repeated"] and again["id"] == done["id"]
    assert (
        balance(home) == 0 and home.get(auction)["state"] == "failed" and SLIP["reason"] in home.get(auction)["reason"]
    )
    assert [one["reason"] for one in operator.get("/v1/unsettled")["items"]] == [accounting.NOT_PUBLISHED]
    assert operator.get(f"{market}/dashboard")["auctions"] == [] and verify(db).differences == []
    operator.refused(409, "GET", f"{auction}/result")

    operator.call("PATCH", auction, priced(0.25))
    operator.post(f"{auction}/retry")
    assert town.settled(auction)["state"] == "published" and balance(home) == Decimal("1.40")
    assert operator.post(f"{auction}/reverse", SLIP | {"case_revision": 1})["repeated"] and balance(home) == Decimal(
        "1.40"
    )
    assert operator.get(f"{auction}/result", revision=1) == wrong
    assert operator.get(f"{auction}/case", revision=1)["config"]["devices"][0]["import_price"] == 25
    assert home.get(f"{auction}/result")["participants"]["home"]["payment"] == "1.00"
    (account,) = home.get(f"/v1/participants/{home.id}/statement", **DAY)["currencies"]
    assert (account["clearing"], account["imbalance"], account["total"]) == ("1.00", "0.40", "1.40")
    assert [line["reason"] for line in account["lines"] if line["kind"] == "reversal"] == [SLIP["reason"]]
    assert [len(user.get(f"{market}/corrections")["items"]) for user in (operator, home, watcher)] == [1, 1, 0]
    assert "auction.reversed" in [
        one["action"] for one in operator.get("/v1/audit", subject_id=id_of(auction))["items"]
    ]
    assert operator.get("/v1/unsettled")["items"] == [] and verify(db).differences == []


def test_only_a_published_auction_is_reversed_and_only_by_a_reversal(town, db, market, home):
    assert "only one that is published" in town.operator.refused(409, "POST", f"{town.auction(market)}/reverse", SLIP)
    auction = published(town, market, {home: wants(2)})
    assert "reason" in town.operator.refused(422, "POST", f"{auction}/reverse", {})
    assert "revision 1" in town.operator.refused(409, "POST", f"{auction}/reverse", SLIP | {"case_revision": 2})
    with pytest.raises(DBAPIError, match="stays so"), db.transaction() as tx:
        tx.execute(text("UPDATE auctions SET state = 'failed' WHERE state = 'published'"))


def test_a_pooled_day_waits_while_its_auction_is_reversed_and_is_settled_once_that_is_cancelled(town):
    street = Street(town)
    bids = {street.user("ann"): load_of(2), street.user("cem"): load_of(-1)}
    auction = published(town, street.path, bids, delivery_date=MONDAY)
    street.read(day_file(A=2, B=1, C=-1))
    town.operator.post(f"{auction}/reverse", SLIP)
    assert street.balances() == {}
    (waiting,) = town.operator.get("/v1/unsettled")["items"]
    assert (waiting["reason"], waiting["taken_kwh"], waiting["given_kwh"]) == (accounting.REVERSED, 72, 24)
    town.operator.post(f"{auction}/cancel")
    assert street.balances() == money(ann="14.40", bob="7.20", cem="-7.20", external="-14.40")
    assert town.operator.get("/v1/unsettled")["items"] == [] and street.verified()


def test_an_imbalance_price_of_40_is_put_right_for_its_days_alone(town, db, market, home):
    operator = town.operator
    operator.call("PUT", f"{market}/imbalance-prices", {"prices": {"electricity": {"more": 40, "less": 0.1}}})
    published(town, market, {home: wants(2)})
    upload(town, market, home, 3, 2)
    set_prices(town, market, more=0.5)
    assert imbalances(home) == amounts("40.00")
    wanted = {**DAY, **SLIP, "prices": {"electricity": {"more": 0.4, "less": 0.1}}}
    assert posted(operator.call("POST", f"{market}/resettlements", wanted, preview=True)) == money(home="-39.60")
    assert [operator.post(f"{market}/resettlements", wanted)["repeated"] for _ in range(2)] == [False, True]
    upload(town, market, home, 4, 2)
    assert imbalances(home) == amounts("40.00", "-39.60", "0.40")
    assert operator.get(f"{market}/imbalance-prices")["prices"]["electricity"]["more"] == 0.5

    heat = {**DAY, **SLIP, "prices": {"heat": {"more": 0.1, "less": 0}}}
    assert posted(operator.post(f"{market}/resettlements", heat)) == {}
    assert posted(operator.post(f"{market}/resettlements", {**DAY, **SLIP})) == money(home="0.20")
    assert verify(db).differences == []


def test_a_wrong_tariff_is_put_right_for_one_day(town):
    street = Street(town, terms={"tariff": TARIFF | {"import_price": 3}})
    street.read(day_file(days=2, A=1, B=0, C=0))
    wanted = {"from": MONDAY, "to": MONDAY, **SLIP, "tariff": TARIFF}
    assert posted(town.operator.post(f"{street.path}/resettlements", wanted)) == money(ann="-64.80")
    street.read(day_file(A=2))
    assert [(day["delivery_date"], day["paid"]) for day in street.settlement("ann")["days"]] == [
        (MONDAY, "14.40"),
        (TUESDAY, "72.00"),
    ]
    no_use = wanted | {"prices": {"electricity": {"more": 1, "less": 0}}}
    assert "prices: has no use" in town.operator.refused(422, "POST", f"{street.path}/resettlements", no_use)
    assert street.verified()


@pytest.mark.slow
def test_a_price_that_was_too_large_to_post_is_posted_once_it_is_mended(town, db, market, home):
    set_prices(town, market, more=1e12)
    published(town, market, {home: wants(2)})
    assert "too large" in upload(town, market, home, 100_002, 2)["unsettled"][0]["reason"]
    set_prices(town, market)
    assert home.get(f"{market}/members/{home.id}/settlement", **DAY)["amount"] == "40000.00"
    assert imbalances(home) == amounts("40000.00") and verify(db).differences == []


def test_an_adjustment_is_posted_once_and_its_member_reads_why(town, db, market, home):
    wanted = {"participant_id": home.id, "amount": "-12.5", "day": DAY["from"], "reason": "the meter was faulty"}
    path = f"{market}/adjustments"
    assert not town.operator.call("POST", path, wanted, preview=True)["stored"] and balance(home) == 0
    assert [town.operator.post(path, wanted | {"amount": text})["repeated"] for text in ("-12.5", "-12.50")] == [
        False,
        True,
    ]
    (account,) = home.get(f"/v1/participants/{home.id}/statement", **DAY)["currencies"]
    assert (account["adjustments"], account["imbalance"], account["total"]) == ("-12.50", "0.00", "-12.50")
    for form in ("html", "csv"):
        assert (
            wanted["reason"]
            in home.send("GET", f"/v1/participants/{home.id}/statement/file", params={**DAY, "format": form}).text
        )
    stranger = town.person("stranger")
    for field, value in (
        ("amount", "0.00"),
        ("amount", "1.005"),
        ("amount", 1.5),
        ("participant_id", stranger.id),
        ("reason", ""),
    ):
        assert town.operator.refused(422, "POST", path, wanted | {field: value}).startswith(field)
    assert verify(db).differences == []


@pytest.mark.each_engine
def test_corrections_that_race_are_each_posted_once(town, db, market, home):
    set_prices(town, market)
    auction = published(town, market, {home: wants(2)})
    upload(town, market, home, 3, 2)
    requests = [
        (f"{market}/resettlements", {**DAY, **SLIP, "prices": {"electricity": {"more": 0.3, "less": 0.1}}}),
        (f"{market}/adjustments", {"participant_id": home.id, "amount": "5", "day": DAY["from"], **SLIP}),
        (f"{auction}/reverse", SLIP),
    ]
    with ThreadPoolExecutor(6) as pool:
        receipts = list(pool.map(lambda request: town.operator.post(*request), requests * 4))
    assert sum(not one["repeated"] for one in receipts) == 3 and balance(home) == 5 and verify(db).differences == []


def test_a_late_reading_shows_in_the_month_of_its_posting(town, market, home):
    set_prices(town, market)
    published(town, market, {home: wants(2)})
    town.clock.advance(days=30)
    upload(town, market, home, 3, 2)

    def statement(month, **options):
        return home.get(
            f"/v1/participants/{home.id}/statement", **{"from": f"2025-{month}-01", "to": f"2025-{month}-28"}, **options
        )

    assert [statement(month, by="posting")["currencies"][0]["total"] for month in ("01", "02")] == ["1.00", "0.40"]
    assert statement("01")["currencies"][0]["total"] == "1.40" and statement("01")["earlier"] == []
    assert [(line["delivery_date"], line["amount"]) for line in statement("02")["earlier"]] == [(DAY["from"], "0.40")]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
@pytest.mark.parametrize(
    ("guard", "change", "finding"),
    [
        ("corrections_no_update", "UPDATE corrections SET reason = 'other'", "not as the audit log has it"),
        ("corrections_no_delete", "DELETE FROM corrections WHERE kind = 'adjustment'", "is not stored"),
        ("reversals_no_delete", "DELETE FROM reversals", "the auction is failed, but has a result"),
        (None, "DELETE FROM unsettled_energy", "is not listed as the readings give it"),
    ],
)
def test_verify_notices_a_changed_correction(town, db, market, home, guard, change, finding):
    auction = published(town, market, {home: wants(2)})
    upload(town, market, home, 3, 2)
    town.operator.post(f"{auction}/reverse", SLIP)
    town.operator.post(f"{market}/adjustments", {"participant_id": home.id, "amount": "5", "day": DAY["from"], **SLIP})
    with db.transaction() as tx:
        if guard:
            tx.execute(text(f"DROP TRIGGER {guard}"))
        tx.execute(text(change))
    assert finding in str(verify(db, clear_again=False).differences)
