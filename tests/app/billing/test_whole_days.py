"""Pooled days and keys, through the API. The tariff is 0.30 and 0.10, and a day has 24 slots."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.meters import published, set_prices
from tests.support.street import CONFIG, CONNECTION, JANUARY, MONDAY, TARIFF, TUESDAY, Street, day_file, load_of, money
from tests.support.town import wants
from tests.support.world import contents

KEYS = "name,metering_point,key\nann,MP-A,0.75\nbob,MP-B,0.25\ncem,MP-C,0"


def figures(street, name, *which):
    savings = street.settlement(name)["savings"]
    return tuple(savings[key] for key in which or ("paid", "alone", "saved"))


def cleared(street, day=MONDAY, **kw):
    bids = {street.user(name): load_of(one) for name, one in kw.items()}
    return published(street.town, street.path, bids, delivery_date=day)


def test_a_day_without_an_auction_is_pooled_with_awards_of_nothing(town):
    street = Street(town)
    receipt = street.read(day_file(A=2, B=1, C=-1))
    assert street.balances() == money(ann="14.40", bob="7.20", cem="-7.20", external="-14.40")
    assert (receipt["paid_in"], receipt["paid_out"], receipt["gain"]) == ("21.60", "7.20", "4.80")
    assert figures(street, "cem") == ("-7.20", "-2.40", "4.80")
    assert {(one["kind"], one["has_auction"]) for one in street.entries()} == {("settlement", False)}
    assert street.verified()


def test_errors_that_cancel_cost_the_pool_nothing(town):
    street = Street(town)
    cleared(street, ann=2, bob=2, cem=1)
    street.read(day_file(A=3, B=1, C=1))
    assert street.balances() == money(ann="21.60", bob="7.20", cem="7.20", external="-36.00")
    assert street.verified()


def test_under_imbalance_the_same_errors_go_to_the_operator(town):
    street = Street(town, rule=None)
    set_prices(town, street.path, more=0.3, less=0.1)
    cleared(street, ann=2, bob=2, cem=1)
    receipt = street.read(day_file(A=3, B=1, C=1))
    assert street.balances() == money(ann="21.60", bob="12.00", cem="7.20", external="-36.00", operator_surplus="-4.80")
    assert figures(street, "bob") == ("12.00", "7.20", "-4.80")
    assert receipt["days"] == [] and street.verified()


def test_readings_before_the_auction_come_to_the_same(town):
    balances = []
    for name, is_early in (("Early", True), ("Late", False)):
        members = f"name,metering_point\nann,MP-A{name}\nbob,MP-B{name}"
        street = Street(town, members=members, name=name)
        content = day_file(**{f"A{name}": 1, f"B{name}": -3})
        if is_early:
            street.read(content)
        cleared(street, ann=2, bob=-1)
        street.read(content)
        balances.append(street.balances())
    assert balances[0] == balances[1] and balances[0]["external"] == Decimal("4.80")
    assert street.verified()


def test_a_member_without_a_bid_never_pays_more_than_alone(town):
    street = Street(town)
    cleared(street, ann=2, bob=-5)
    street.read(day_file(A=[4, 0] * 12, B=[-1, -6] * 12, C=[1, -1] * 12))
    assert Decimal(figures(street, "cem", "saved")[0]) >= 0
    assert street.balances()["external"] == -12 * (4 * Decimal("0.3") - 7 * Decimal("0.1"))
    assert "operator_surplus" not in street.balances()


@pytest.mark.slow
def test_a_missing_reading_is_the_award_until_it_comes(town):
    street = Street(town)
    cleared(street, ann=1, bob=1, cem=-4)
    receipt = street.read(day_file(A=2, C=-4))
    assert [(one["name"], one["metering_point"]) for one in receipt["missing"]] == [("bob", "MP-B")]
    assert [(one["provisional"], one["waiting_members"]) for one in receipt["days"]] == [(True, 1)]
    assert street.balances()["external"] == Decimal("2.40")
    waiting = street.settlement("bob")
    assert [(one["slots"], one["starts_at"][:10]) for one in waiting["unsettled"]] == [(24, MONDAY)]
    assert waiting["amount"] == "0.00" and street.settlement("ann")["savings"]["provisional_days"] == 1

    late = street.read(day_file(B=5))
    assert {one["name"]: one["matched"] for one in late["members"]} == {"ann": False, "bob": True}
    assert street.balances()["external"] == Decimal("-21.60")
    corrected = {one["account"] for one in street.entries() if one["kind"] == "correction"}
    assert corrected == {"participant:ann", "participant:bob", "external"}
    assert street.settlement("ann")["savings"]["provisional_days"] == 0
    assert street.verified()


def test_a_blank_slot_is_not_zero(town):
    street = Street(town)
    receipt = street.read(day_file(A=[1] * 20 + [None] * 4, B=0, C=0))
    assert [one["missing_slots"] for one in receipt["members"]] == [4, 0, 0]
    assert [one["starts_at"] for one in street.settlement("ann")["unsettled"]] == [f"{MONDAY}T20:00:00+01:00"]


def test_the_same_file_again_and_a_preview_change_nothing(town, db):
    street = Street(town)
    content = day_file(days=2, A=2, B=1, C=-1)
    before = contents(db)
    preview = street.read(content, preview=True)
    assert contents(db) == before
    assert street.read(content) == preview | {"stored": True}
    before = contents(db)
    again = street.read(content)
    assert (again["new"], again["changed"], again["unchanged"], again["paid_in"]) == (0, 0, 144, "0.00")
    assert contents(db) == before


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_short_or_long_day_in_quarter_hours_takes_its_tariff_by_the_wall_clock(town, day, hours):
    night_and_day = {"import_price": [0.2] * 24 + [0.4] * 72, "export_price": 0.1}
    street = Street(town, terms={"tariff": night_and_day}, slot_minutes=15)
    street.read(day_file(day, 15, A=0.25, B=0, C=0))
    assert street.balances()["ann"] == (hours - 18) * Decimal("0.2") + 18 * Decimal("0.4")
    assert street.verified()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "paid"),
    [
        ("pro_rata", money(ann="3.20", bob="6.40", cem="-9.60")),
        ("fixed", money(ann="4.80", bob="2.40", cem="-7.20")),
        ("optimal", money(ann="4.80", bob="4.80", cem="-9.60")),
    ],
)
def test_a_key_bills_only_the_shared_energy(town, rule, paid):
    street = Street(town, rule, KEYS)
    street.read(day_file(A=1, B=2, C=-2))
    assert street.balances() == paid
    shared_kwh = paid["bob"] / Decimal("0.2")
    cost = paid["bob"] + (48 - shared_kwh) * Decimal("0.3")
    assert tuple(map(Decimal, figures(street, "bob", "cost", "alone"))) == (cost, Decimal("14.40"))
    assert street.verified()


def test_a_key_that_nobody_has_waits_for_the_list(town):
    street = Street(town, "fixed")
    assert "no member has a key" in " ".join(street.read(day_file(A=1, B=2, C=-2))["warnings"])
    assert street.balances() == {}
    street.list(KEYS)
    assert street.balances() == money(ann="4.80", bob="2.40", cem="-7.20")


def test_a_changed_key_leaves_settled_days_alone_unless_it_is_told_otherwise(town):
    street = Street(town, "fixed", KEYS)
    street.read(day_file(A=2, B=2, C=-2))
    halves = "name,key\nann,0.5\nbob,0.5"
    assert f"hold from {TUESDAY}" in street.list(halves)["warnings"][0]
    street.read(day_file(TUESDAY, A=2, B=2, C=-2))
    assert street.balances() == money(ann="12.00", bob="7.20", cem="-19.20")
    street.list(halves, keys_from=MONDAY)
    assert street.balances() == money(ann="9.60", bob="9.60", cem="-19.20")
    assert street.verified()


def test_a_day_with_cleared_bids_is_pooled_even_under_a_key(town):
    street = Street(town, "pro_rata")
    cleared(street, ann=1)
    receipt = street.read(day_file(A=2, B=1, C=-1))
    assert receipt["days"][0]["rule"] == "pooled" and "pooled and not shared" in receipt["warnings"][0]
    assert street.balances()["external"] == Decimal("-14.40")


def test_new_terms_begin_after_the_last_settled_day(town, db):
    street = Street(town)
    street.read(day_file(A=1, B=0, C=0))
    dearer = {"tariff": TARIFF | {"import_price": 0.5}}
    receipt = street.terms("pooled", **dearer)
    assert (receipt["first_day"], receipt["posted"], len(receipt["earlier"])) == (TUESDAY, [], 1)
    before = contents(db)
    assert street.terms("pooled", **dearer)["version"] == receipt["version"]
    assert street.terms("pooled", True, first_day=MONDAY, **dearer)["posted"][0]["amount"] == "4.80"
    assert contents(db) == before
    street.read(day_file(days=2, A=2, B=0, C=0))
    assert street.balances()["ann"] == Decimal("14.40") + Decimal("24.00")
    assert street.verified()


@pytest.mark.slow
def test_settled_days_can_move_to_another_rule_and_back(town):
    street = Street(town, rule=None)
    set_prices(town, street.path, more=0.3, less=0.1)
    cleared(street, ann=2, bob=2, cem=1)
    street.read(day_file(A=3, B=1, C=1))
    under_imbalance = street.balances()
    street.terms("pooled", first_day=MONDAY)
    assert street.balances() == money(ann="21.60", bob="7.20", cem="7.20", external="-36.00")
    assert figures(street, "bob") == ("7.20", "7.20", "0.00") and street.verified()
    street.terms("imbalance", first_day=MONDAY)
    assert street.balances() == under_imbalance
    assert figures(street, "bob") == ("12.00", "7.20", "-4.80") and street.verified()


def test_a_change_of_the_connections_reprices_no_day_that_has_begun(town):
    street = Street(town)
    street.read(day_file(A=1, B=0, C=0))
    town.clock.advance(days=2)
    street.operator.call(
        "PATCH", street.path, {"config": CONFIG | {"connections": [CONNECTION | {"import_price": 0.5}]}}
    )
    town.clock.advance(days=2)
    street.read(day_file(A=2))
    street.read(day_file("2025-01-12", days=2, A=1, B=0, C=0))
    assert [day["paid"] for day in street.settlement("ann")["days"]] == ["14.40", "7.20", "12.00"]
    assert street.verified()


def test_a_day_waits_for_the_prices_of_its_feed(town):
    street = Street(town)
    feed = {"name": "spot", "field": "connections.grid.import_price"}

    def prices(day):
        return "\n".join(["start,price (EUR/kWh)", *(f"{day}T{hour:02}:00+01:00,0.5" for hour in range(24))])

    assert street.send("feeds", prices(MONDAY), **feed).is_success
    assert "no tariff covers" in " ".join(street.read(day_file(days=2, A=1, B=0, C=0))["warnings"])
    assert street.balances()["ann"] == Decimal("12.00") and street.verified()
    assert street.send("feeds", prices(TUESDAY), **feed).is_success
    assert street.balances()["ann"] == Decimal("24.00") and street.verified()


def test_another_mechanism_pools_at_its_imbalance_prices(town):
    street = Street(town, mechanism="hub_auction", config=town.new_market()["config"])
    bids = {street.user(name): wants(2, slots=24) for name in ("ann", "bob")}
    published(town, street.path, bids, delivery_date=MONDAY)
    assert "no tariff covers" in " ".join(street.read(day_file(A=4, B=1, C=0))["warnings"])
    set_prices(town, street.path, more=0.4, less=0.1)
    assert street.balances() == money(ann="31.20", bob="2.40", external="-33.60")
    assert street.verified()


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"rule": "equal"}, "rule"),
        ({"rule": "pooled", "shared_price": 0.2}, "shared_price"),
        ({"rule": "pooled", "tariff": {"import_price": [0.3] * 7, "export_price": 0.1}}, "tariff.import_price"),
        ({"rule": "pooled", "tariff": {"export_price": 0.1}}, "tariff.import_price"),
        ({"rule": "pooled", "first_day": "tomorrow"}, "first_day"),
    ],
)
def test_bad_terms_are_refused_by_field(town, terms, field):
    street = Street(town, members=None)
    assert field in street.operator.refused(422, "PUT", f"{street.path}/settlement", terms)


def test_a_member_finds_one_figure_everywhere(town):
    street = Street(town)
    cleared(street, ann=2, cem=-3)
    street.read(day_file(days=2, A=2.5, B=1, C=-2))
    ann = street.user("ann")
    savings = ann.get(f"{street.path}/members/{ann.id}/settlement", **JANUARY)["savings"]
    account = ann.get(f"/v1/participants/{ann.id}/statement", **JANUARY)["currencies"][0]
    dashboard = ann.get(f"{street.path}/dashboard")
    assert savings == account["savings"] == dashboard["metered"]["own"]
    assert savings["paid"] == account["total"] == dashboard["after_settlement"]["own_payment"]
    assert Decimal(savings["paid"]) == street.balances()["ann"]
    totals = dashboard["metered"]["totals"]
    assert (totals["gain"], totals["shared_kwh"], totals["self_sufficiency"]) == ("19.20", 96, pytest.approx(2 / 3.5))
    assert (totals["peak_kw"], totals["par"]) == ({"before": 3.5, "after": 1.5}, {"before": 1, "after": 1})
    assert dashboard["after_settlement"]["external_cost"] == "21.60"


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sqlite"])
def test_the_order_of_uploads_does_not_matter(town):
    numbers = iter(range(1000))
    a_day = st.lists(st.integers(-3000, 3000).map(lambda wh: wh / 1000), min_size=24, max_size=24)
    parts = [(point, half) for point in "ABC" for half in (0, 1)]

    def street_after(rule, files):
        n = next(numbers)
        street = Street(town, rule, KEYS.replace("MP-", f"MP-{n}"), name=f"Street {n}")
        for columns in files:
            street.read(day_file(**{f"{n}{point}": kwh for point, kwh in columns.items()}))
        return street.balances()

    @settings(max_examples=8)
    @given(
        st.sampled_from(["pooled", "optimal"]),
        st.fixed_dictionaries(dict.fromkeys("ABC", a_day)),
        st.permutations(parts),
    )
    def check(rule, kwh, order):
        halves = [
            {point: [one if n // 12 == half else None for n, one in enumerate(kwh[point])]} for point, half in order
        ]
        mistake = {order[0][0]: 9}
        assert street_after(rule, [mistake, *halves]) == street_after(rule, [kwh])

    check()
