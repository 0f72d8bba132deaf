"""A metered kWh is settled once, or is listed with its reason."""

import pytest

from app.billing import accounting
from app.verification.verify import verify
from tests.support.meters import DAY, amounts, imbalances, meter_file, published, set_prices, upload
from tests.support.street import MONDAY, Street, day_file
from tests.support.town import wants

VARIED = [0.31, 0.42, 0.27, 0.88, 1.5, 0.64, 0.2]


@pytest.fixture
def market(town):
    market = town.market()
    set_prices(town, market)
    return market


@pytest.fixture
def home(town, market):
    return town.person("home", market)


@pytest.mark.slow
@pytest.mark.parametrize("comes_back", [False, True])
def test_a_leaver_that_never_bid_is_settled_for_its_days_and_for_no_later_ones(town, db, market, home, comes_back):
    for day in ("2025-01-15", "2025-01-17"):
        published(town, market, {}, delivery_date=day)
    town.clock.advance(days=6)
    town.operator.call("DELETE", f"{market}/members/{home.id}")
    town.clock.advance(days=5)
    if comes_back:
        town.operator.post(f"{market}/members", {"participant_id": home.id})
    assert upload(town, market, home, 1, 2)["amount"] == "1.20"
    (run,) = upload(town, market, home, 5, start="2025-01-17T06:00:00+01:00")["unsettled"]
    assert (run["reason"], run["taken_kwh"]) == (accounting.NOT_A_MEMBER, 5)
    assert home.get(f"/v1/participants/{home.id}/statement", **DAY)["currencies"][0]["total"] == "1.20"
    assert imbalances(home) == amounts("1.20") and verify(db).differences == []


@pytest.mark.slow
def test_days_with_no_auction_or_a_cancelled_one_are_listed_everywhere_until_a_rule_settles_them(
    town, db, market, home
):
    operator = town.operator
    published(town, market, {}, delivery_date="2025-01-06")
    called_off = town.auction(market, delivery_date="2025-01-07")
    three_days = {"start": "2025-01-06T00:00:00+01:00"}
    preview = upload(town, market, home, *[1] * 72, **three_days, preview=True)
    assert [(run["reason"], run["taken_kwh"]) for run in preview["unsettled"]] == [
        (accounting.NOT_PUBLISHED, 24),
        (accounting.NO_AUCTION, 24),
    ]
    assert operator.get("/v1/unsettled")["items"] == []
    upload(town, market, home, *[1] * 72, **three_days)
    operator.post(f"{called_off}/cancel")

    expected = {accounting.CANCELLED: 24, accounting.NO_AUCTION: 24}
    statement = home.get(f"/v1/participants/{home.id}/statement", **{"from": "2025-01-01", "to": "2025-01-31"})
    for listed in (
        statement["unsettled"],
        operator.get("/v1/unsettled")["items"],
        operator.get(f"{market}/unsettled", limit=5)["items"],
    ):
        assert {one["reason"]: one["taken_kwh"] for one in listed} == expected
    first = operator.get(f"{market}/unsettled", limit=1)
    assert operator.get(f"{market}/unsettled", cursor=first["next_cursor"])["items"][0]["day"] == "2025-01-07"
    assert imbalances(home) == amounts("9.60") and verify(db).differences == []

    operator.call("PUT", f"{market}/settlement", {"rule": "pooled"})
    assert operator.get("/v1/unsettled")["items"] == [] and imbalances(home) == amounts("9.60", "9.60", "9.60")
    assert verify(db).differences == []


def test_a_file_for_everyone_says_what_it_leaves_unsettled(town):
    street = Street(town, rule=None)
    (total,) = street.read(day_file(days=2, A=1, B=2, C=-1), preview=True)["unsettled"]
    assert (total["first_day"], total["reason"], total["taken_kwh"], total["given_kwh"]) == (
        MONDAY,
        accounting.NO_AUCTION,
        144,
        48,
    )


def test_one_column_is_not_taken_for_two_members(town, market, home):
    other = town.person("other", market)
    upload(town, market, home, *VARIED)
    refusal = town.operator.refused(
        422, "POST", f"{market}/members/{other.id}/readings", files={"file": meter_file(*VARIED)}
    )
    assert "exactly those of home" in refusal and "allow_duplicate" in refusal
    assert upload(town, market, home, *VARIED)["doubts"] == []
    assert "exactly those of home" in upload(town, market, other, *VARIED, allow_duplicate=True)["doubts"][0]
    assert upload(town, market, other, *VARIED[::-1])["doubts"] == []


def test_twin_columns_in_one_file_are_doubted_and_flat_ones_are_not(town):
    street = Street(town)
    varied = [n / 10 for n in range(24)]
    assert street.read(day_file(A=1, B=1, C=1))["doubts"] == []
    assert street.read(day_file(A=varied, B=varied, C=1))["doubts"] == [
        f"bob's readings of {MONDAY} are exactly those of ann, so one meter may be billed twice"
    ]


def test_one_meter_is_not_settled_in_two_markets_whatever_their_slots(town, market, home):
    second = town.market(name="Second", slot_minutes=15)
    reductions = town.market(
        mechanism="demand_response", config={"price_slope": -1, "price_per_load": 1, "forecast_kwh": 1}
    )
    for other in (second, reductions):
        town.operator.post(f"{other}/members", {"participant_id": home.id})
    published(town, market, {home: wants(1)})
    upload(town, market, home, 2, 2)
    quarters = "start,kWh\n" + "\n".join(f"2025-01-15T0{6 + n // 4}:{15 * (n % 4):02}+01:00,0.5" for n in range(8))
    refusal = town.operator.refused(
        422, "POST", f"{second}/members/{home.id}/readings", files={"file": quarters.encode()}
    )
    assert "in the market 'Hub' too" in refusal
    assert upload(town, reductions, home, 2, 2)["version"] == 1
