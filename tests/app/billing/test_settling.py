from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.billing.accounting import NO_AUCTION
from tests.support.meters import DAY, amounts, imbalances, meter_file, published, set_prices, upload
from tests.support.town import TWO_HOURS, wants


@pytest.fixture
def market(town):
    return town.market()


@pytest.fixture
def home(town, market):
    return town.person("home", market)


@pytest.fixture
def auction(town, market, home):
    """The home is awarded 2 kWh at 06:00 and at 07:00."""
    set_prices(town, market)
    return published(town, market, {home: wants(2)})


def waiting(user, market):
    found = user.get(f"{market}/members/{user.id}/settlement", **DAY)["unsettled"]
    return [(one["starts_at"][11:16], one["slots"], one["reason"]) for one in found]


def test_a_preview_shows_what_the_upload_posts_and_a_repeat_changes_nothing(town, market, home, auction, db):
    shown = upload(town, market, home, 3, 1.5, preview=True)
    assert (
        shown["amount"] == "0.35" and imbalances(home) == [] and waiting(home, market) == [("06:00", 2, "no reading")]
    )
    assert upload(town, market, home, 3, 1.5) == shown | {"version": 1}
    again = upload(town, market, home, 3, 1.5)
    assert (again["version"], again["unchanged"], again["postings"]) == (None, 2, [])
    assert imbalances(home) == amounts("0.35") and waiting(home, market) == []
    assert sum(one["amount_minor"] for one in town.operator.get("/v1/ledger")["items"]) == 0
    for table in ("imbalance_prices", "meter_uploads", "daily_readings", "settlements"):
        with pytest.raises(IntegrityError, match="append-only"), db.transaction() as tx:
            tx.execute(text(f"DELETE FROM {table}"))


def test_corrections_round_as_one_settlement_at_the_first_prices(town, market, home, auction):
    # Each step is worth 0.4 of a cent. The first posts nothing, and still fixes the prices.
    upload(town, market, home, 2.01, 2)
    assert set_prices(town, market, more=9)["version"] == set_prices(town, market, more=9)["version"] == 2
    steps = [upload(town, market, home, kwh, 2)["amount"] for kwh in (2.02, 2.03, 2.04, 2.0125, 1.95)]
    assert steps == ["0.01", "0.00", "0.01", "-0.01", "-0.02"] and sum(imbalances(home)) == Decimal("-0.01")
    path = f"{market}/members/{home.id}"
    assert [(one["kwh"], one["version"]) for one in home.get(f"{path}/readings", **DAY)["items"]] == [(1.95, 6), (2, 1)]
    assert len(home.get(f"{path}/readings", **DAY, history=True)["items"]) == 7
    assert len(home.get(f"{path}/meter-uploads")["items"]) == 6
    assert home.get(f"{market}/imbalance-prices", version=1)["prices"]["electricity"]["more"] == 0.4


def test_a_missing_reading_waits_and_is_never_zero(town, market, home, auction):
    upload(town, market, home, 2, 3, None, 2, start="2025-01-15T05:00:00+01:00")
    assert imbalances(home) == amounts("0.40")
    assert waiting(home, market) == [("05:00", 1, NO_AUCTION), ("07:00", 1, "no reading"), ("08:00", 1, NO_AUCTION)]
    upload(town, market, home, 3, 0)
    assert imbalances(home) == amounts("0.40", "-0.20")


@pytest.mark.slow
def test_whichever_of_prices_result_and_readings_comes_last_settles(town):
    for n, order in enumerate([(1, 2, 0), (2, 0, 1), (0, 1, 2)]):
        market = town.market()
        home = town.person(f"home-{n}", market)
        steps = [(set_prices, ()), (published, ({home: wants(2)},)), (upload, (home, 3, 1.5))]
        for step, arguments in (steps[k] for k in order):
            assert imbalances(home) == []
            step(town, market, *arguments)
        assert imbalances(home) == amounts("0.35")


def test_energy_given_counts_against_energy_taken(town, market, home, auction):
    upload(town, market, home, 1, 0, kind="given")
    assert waiting(home, market) == [("06:00", 2, "no reading of energy taken")]
    assert upload(town, market, home, 3, 3)["amount"] == "0.40"
    assert upload(town, market, home, -1, 3, kind="net")["amount"] == "-0.30"


def test_two_auctions_over_one_slot_count_its_reading_once(town, market, home, auction):
    upload(town, market, home, 2, 3, 2)
    published(town, market, {home: wants(1)}, horizon=TWO_HOURS | {"start": "2025-01-15T07:00:00+01:00"})
    # The awards are now 2, 3 and 1.
    assert imbalances(home) == amounts("0.40", "-0.40", "0.40")
    energy = home.get(f"/v1/participants/{home.id}/statement", **DAY)["energy"]
    assert [(one["award_kwh"], one["metered_kwh"]) for one in energy] == [(6, 7)]


def test_a_member_without_a_bid_pays_for_what_it_drew_but_not_before_it_joined(town, market, home, clock):
    idle = town.person("idle", market)
    set_prices(town, market)
    published(town, market, {home: wants(2)})
    clock.advance(days=10)
    assert upload(town, market, idle, 1, 1)["amount"] == "0.80"
    assert upload(town, market, town.person("late", market), 1, 1)["postings"] == []
    for user in (home, idle):
        town.operator.call("DELETE", f"{market}/members/{user.id}")
        assert upload(town, market, user, 2, 3)["amount"] == ("0.40" if user is home else "1.20")


def test_prices_by_time_of_day_follow_the_wall_clock(town, market, home):
    set_prices(town, market, more=list(range(24)))
    published(town, market, {home: wants(1, slots=25)}, delivery_date="2025-10-26")
    assert upload(town, market, home, *[2] * 25, start="2025-10-26T00:00:00+02:00")["amount"] == "278.00"


def test_an_amount_beyond_the_ledger_stays_unsettled(town, market, home):
    set_prices(town, market, more=1e12)
    upload(town, market, home, 1e6, 2)
    published(town, market, {home: wants(2)})
    assert imbalances(home) == [] and "too large" in waiting(home, market)[0][2]
    assert upload(town, market, home, 2, 1)["amount"] == "-0.10"


@pytest.mark.slow
@pytest.mark.each_engine
def test_uploads_race_each_other_and_the_result(town, market, home):
    set_prices(town, market)
    with ThreadPoolExecutor(7) as pool:
        result = pool.submit(published, town, market, {home: wants(2)})
        list(pool.map(lambda kwh: upload(town, market, home, kwh, 2), range(3, 15)))
        result.result()
    last = home.get(f"{market}/members/{home.id}/readings", **DAY)["items"][0]
    assert last["version"] == 12 and sum(imbalances(home)) == (Decimal(last["kwh"]) - 2) * Decimal("0.4")


def test_refusals_name_their_cause_and_store_nothing(town, market, home, auction):
    path, other = f"{market}/members/{home.id}", town.person("other", market)

    def refused(user, status, *kwh, **options):
        return user.refused(status, "POST", f"{path}/readings", files={"file": meter_file(*kwh)}, params=options)

    assert "operator" in refused(home, 403, 1, 1)
    assert "set kind to net" in refused(town.operator, 422, 1, -1)
    assert "baseline" in refused(town.operator, 422, 1, 1, kind="baseline")
    assert "beyond any meter" in refused(town.operator, 422, 1, 2e10, unit="MWh")
    for tail in ("readings", "settlement", "meter-uploads"):
        other.refused(403, "GET", f"{path}/{tail}", params=DAY)
    assert "366" in home.refused(422, "GET", f"{path}/settlement", params=DAY | {"to": "2026-01-16"})
    assert "years" in home.refused(422, "GET", f"{path}/settlement", params={"from": "9999-12-31", "to": "9999-12-31"})
    short = {"prices": {"heat": {"more": [1, 2], "less": 0}}}
    assert "prices.heat.more" in town.operator.refused(422, "PUT", f"{market}/imbalance-prices", short)
    assert home.get(f"{path}/readings", **DAY)["items"] == []
