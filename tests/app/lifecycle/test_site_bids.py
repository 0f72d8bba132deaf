"""The platform bids for sites. The clock stands on 10 January, and the tariff is 0.30 and 0.10."""

from decimal import Decimal

import pytest

from tests.support.meters import published
from tests.support.street import CONFIG, CONNECTION, MONDAY, Street, day_file, load_of, slots_of
from tests.support.town import GRID
from tests.support.world import contents

SATURDAY = "2025-01-11"
SUNDAY = "2025-01-12"
BATTERY = {"battery_kwh": 4, "battery_kw": 4, "battery_follows_plan": True}
CHEAP_NIGHT = CONFIG | {"connections": [CONNECTION | {"import_price": [0.2] + [0.4] * 23}]}


@pytest.fixture
def street(town):
    street = Street(town)
    street.read(day_file(days=3, A=1, B=2, C=-1))
    return street


def describe(street, user, **site):
    return user.call("PUT", f"{street.path}/members/{user.id}/site", site)


def opened(street, day=SATURDAY):
    auction = street.town.auction(street.path, delivery_date=day)
    street.town.work()
    return auction


def devices(user, auction):
    user.town.work()
    return {one["name"]: one for one in user.get(f"{auction}/bid")["bid"]["devices"]}


@pytest.fixture
def ann(street):
    user = street.user("ann")
    user.town = street.town
    describe(street, user)
    return user


def test_a_site_is_bid_from_its_history_and_the_bid_says_so(town, street, ann):
    auction = opened(street)
    bid = ann.get(f"{auction}/bid")
    assert bid["bid"]["devices"] == [{"name": "home", "kind": "load", "carrier": "electricity", "demand_kw": [1] * 24}]
    assert bid["made_by"] == "platform" and f"3 days from {MONDAY} to 2025-01-08" in bid["made_from"][0]
    assert town.clear(auction)["state"] == "published" and town.ledger(auction)["participant:ann"] == Decimal("7.20")
    assert street.verified()


def test_a_sweep_with_no_news_changes_nothing(town, db, street, ann):
    opened(street)
    before = contents(db)
    town.work()
    assert contents(db) == before


@pytest.mark.slow
def test_readings_count_only_if_they_came_before_the_gate(town, street, ann):
    auction = opened(street)
    street.read(day_file(days=3, A=2))
    assert devices(ann, auction)["home"]["demand_kw"] == [2] * 24
    street.read(day_file(days=3, A=3))
    town.clock.advance(hours=2)
    street.read(day_file(days=3, A=9))
    assert town.settled(auction)["state"] == "published"
    assert devices(ann, auction)["home"]["demand_kw"] == [3] * 24 and street.verified()


@pytest.mark.slow
def test_a_members_own_bid_then_its_standing_bid_come_before_its_site(town, street, ann):
    auction = opened(street)

    def maker():
        town.work()
        return ann.get(f"{auction}/bid")["made_by"]

    ann.call("PUT", f"{street.path}/standing-bid", load_of(5))
    assert maker() == "standing_bid"
    ann.call("DELETE", f"{street.path}/standing-bid")
    assert maker() == "platform"
    ann.bid(auction, ann.get(f"{auction}/bid")["bid"])
    street.read(day_file(days=3, A=2))
    assert maker() == "bidder"
    ann.call("DELETE", f"{auction}/bid")
    town.clear(auction)
    assert town.operator.get(f"{auction}/result")["participants"] == {} and street.verified()


def test_a_member_can_stop_the_bids(town, street, ann):
    auction = opened(street)
    describe(street, ann, bid_automatically=False)
    town.work()
    ann.refused(404, "GET", f"{auction}/bid")
    assert town.clear(auction)["state"] == "published" and street.verified()


def test_the_operator_needs_a_mandate_and_the_member_sees_it(town, street):
    site = f"{street.path}/members/{street.ids['ann']}/site"
    assert "mandate" in street.operator.refused(422, "PUT", site, {})
    street.operator.call("PUT", site, {"mandate": "form of 3 January"})
    auction = opened(street)
    town.clock.advance(minutes=1)
    ann = street.user("ann")
    assert (ann.get(site)["mandate"], ann.get(site)["set_by"]) == ("form of 3 January", "operator")
    assert ann.get(f"{auction}/bid")["made_by"] == "platform"


def test_a_list_carries_sites_and_mandates_but_never_undoes_a_members_choice(town, db, street):
    listed = "name,battery_kwh,battery_follows_plan,car_ready_by,mandate\nann,4,yes,6:30,signed\nbob,5,no,,\ncem,,,,no"
    street.list(listed)
    sites = {one["name"]: one for one in street.operator.get(f"{street.path}/sites")["items"]}
    assert [one["bid_automatically"] for one in sites.values()] == [True, False, False]
    assert (sites["ann"]["site"]["car_ready_by"], sites["bob"]["site"]["battery_follows_plan"]) == ("06:30", False)
    before = contents(db)
    street.list(listed)
    assert contents(db) == before
    describe(street, street.user("ann"), bid_automatically=False)
    assert "ann" in street.list(listed)["warnings"][0] and not street.records()["ann"]["bid_automatically"]
    assert "needed for a battery" in street.refusal("member-list", "name,battery_kw\ncem,3")["line 2, battery_kwh"]


def test_a_site_that_cannot_be_bid_is_left_out_with_its_reason(town, street, ann):
    street.list("name,yearly_kwh,solar_kwp,mandate\nbob,,,signed\ndee,,,signed\neve,3000,5,signed")
    street.operator.call("PATCH", f"{street.path}/members/{street.ids['bob']}", {"max_kw": 1})
    auction = opened(street)
    assert town.clear(auction)["state"] == "published"
    assert list(town.operator.get(f"{auction}/result")["participants"]) == ["ann"]
    sites = street.operator.get(f"{street.path}/sites")["items"]
    reasons = {one["name"]: one["left_out"][0]["problem"] for one in sites if one["left_out"]}
    assert "capped" in reasons["bob"] and "yearly_kwh" in reasons["dee"] and "no irradiance feed" in reasons["eve"]


def test_a_fault_in_one_site_does_not_keep_the_gate_open(town, street, ann, monkeypatch):
    monkeypatch.setattr("app.lifecycle.site_bids.outlook", lambda *arguments: 1 / 0)
    assert town.clear(opened(street))["state"] == "published"
    assert "met a fault" in ann.get(f"{street.path}/members/{ann.id}/site")["left_out"][0]["problem"]


def test_a_new_member_is_bid_once_the_weather_has_come(town, street):
    street.list("name,yearly_kwh,solar_kwp,mandate\ndee,3000,5,signed")
    auction = opened(street)
    dee = street.user("dee")
    dee.town = town
    sun = "\n".join(["time,GHI (W/m²)", *(f"{at.isoformat()},{500 * (at.hour == 12)}" for at in slots_of(SATURDAY))])
    assert street.send("feeds", sun, name="sun", quantity="irradiance").is_success
    assert [kw > 1 for kw in devices(dee, auction)["surplus"]["available_kw"]] == [hour == 12 for hour in range(24)]
    assert dee.get(f"{street.path}/members/{dee.id}/site")["left_out"] == []


def test_a_batterys_plan_is_taken_out_of_its_history(town):
    street = Street(town, members="name,metering_point\nann,MP-A", config=CHEAP_NIGHT)
    street.read(day_file(days=3, A=1))
    ann = street.user("ann")
    ann.town = town
    describe(street, ann, **BATTERY)
    town.clear(first := opened(street))
    award_kwh = ann.get(f"{first}/result")["participants"]["ann"]["energy_kwh"]["electricity"]
    assert award_kwh[0] == 5
    town.clock.advance(days=2)
    street.read(day_file(SATURDAY, A=award_kwh))
    assert devices(ann, opened(street, "2025-01-13"))["home"]["demand_kw"] == [1] * 24


def test_a_battery_starts_where_its_plan_left_it_or_as_reported(town):
    paid_to_take = {"import_price": [0.3] * 23 + [-0.1], "export_price": -0.2}
    street = Street(
        town, members="name,metering_point\nann,MP-A", config=CONFIG | {"connections": [CONNECTION | paid_to_take]}
    )
    street.read(day_file(days=3, A=1))
    ann = street.user("ann")
    ann.town = town
    describe(street, ann, **BATTERY)
    first, second = opened(street), opened(street, SUNDAY)
    assert devices(ann, second)["battery"]["initial_kwh"] == 0
    town.clear(first)
    assert devices(ann, second)["battery"]["initial_kwh"] == 3.8
    level = f"{street.path}/members/{ann.id}/site/battery-level"
    ann.call("PUT", level, {"day": SUNDAY, "kwh": 1.5})
    assert (
        devices(ann, second)["battery"]["initial_kwh"] == 1.5
        and "as reported" in ann.get(f"{second}/bid")["made_from"][-1]
    )
    assert "more than" in ann.refused(422, "PUT", level, {"day": SUNDAY, "kwh": 5})


def test_an_earlier_load_that_was_named_battery_is_no_plan(town, street, ann):
    own = {"devices": [load_of(1)["devices"][0] | {"name": "battery"}]}
    published(town, street.path, {ann: own}, delivery_date=SATURDAY)
    describe(street, ann, **BATTERY)
    assert devices(ann, opened(street, SUNDAY))["battery"]["initial_kwh"] == 0


def test_under_imbalance_the_bid_says_who_bears_the_error(street, ann):
    street.terms("imbalance")
    assert "imbalance prices" in ann.get(f"{opened(street)}/bid")["made_from"][-1]


def test_a_car_moves_to_the_cheap_hour_and_is_not_counted_twice(town):
    street = Street(town, members="name,metering_point\nann,MP-A", config=CHEAP_NIGHT)
    street.read(day_file(days=3, A=([1] * 18 + [7] + [1] * 5) * 3))
    ann = street.user("ann")
    describe(street, ann, car_daily_kwh=6, car_follows_plan=True)
    town.clear(auction := opened(street))
    award_kwh = ann.get(f"{auction}/result")["participants"]["ann"]["energy_kwh"]["electricity"]
    assert award_kwh == pytest.approx([7] + [1] * 23, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("by_hand", "is_protected"), [(False, True), (True, False)])
def test_only_the_platforms_bid_is_protected(town, street, ann, by_hand, is_protected):
    street.read(day_file(days=3, A=-2))
    auction = opened(street)
    street.user("bob").bid(auction, load_of(1))
    if by_hand:
        ann.bid(auction, ann.get(f"{auction}/bid")["bid"])
    town.clear(auction)
    street.read(day_file(SATURDAY, A=0, B=1, C=-0.2))
    saved = Decimal(street.settlement("ann", **{"from": SATURDAY, "to": SATURDAY})["savings"]["saved"])
    assert saved == 0 if is_protected else saved < 0


def test_sites_that_a_hub_cannot_serve_together_do_not_fail_its_auction(town):
    street = Street(town, mechanism="hub_auction", config={"devices": [GRID]})
    street.read(day_file(days=3, A=8, B=8, C=8))
    street.list("name,mandate\nann,signed\nbob,signed\ncem,signed")
    auction = opened(street)
    assert town.clear(auction)["state"] == "published"
    assert list(town.operator.get(f"{auction}/result")["participants"]) == ["ann", "bob"]
    left_out = street.operator.get(f"{street.path}/members/{street.ids['cem']}/site")["left_out"]
    assert "cannot serve" in left_out[0]["problem"] and street.verified()


def test_an_order_book_takes_no_sites(town):
    street = Street(town, mechanism="exchange", config={})
    assert "only in communities" in street.refusal("member-list", "name,mandate\nann,signed")["line 2, mandate"]
