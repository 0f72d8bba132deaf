"""Settlements that one can work out on paper, at 0.30 for import and 0.10 for export."""

import json

import pytest

import hubmarket
from tests.solvers.settlement.documents import column, document, settle


def bidder(award_kwh, payment, net_kwh, own_bid=True):
    meter = {"taken_kwh": max(net_kwh, 0), "given_kwh": max(-net_kwh, 0)}
    return {"award_kwh": award_kwh, "payment": payment, "own_bid": own_bid, **meter}


@pytest.mark.parametrize(
    ("members", "price", "payments"),
    [
        ([bidder(10, "3.00", 14), bidder(10, "3.00", 6)], 0.3, ["4.20", "1.80"]),
        ([bidder(-10, "-1.00", -4), bidder(0, "0", 2)], 0.1, ["-0.40", "0.20"]),
        ([bidder(5, "1.00", 8), bidder(-5, "-1.00", -8)], 0.2, ["1.60", "-1.60"]),
        # From importing 10 to exporting 30: (-3.00 - 3.00) / (-30 - 10).
        ([bidder(10, "3.00", 10), bidder(0, "0", -40)], 0.15, ["3.00", "-6.00"]),
    ],
)
def test_every_deviation_has_the_one_price_that_it_cost_the_pool(members, price, payments):
    found = settle("pooled", *members)
    assert (found.deviation_price, column(found, "payment")) == ([pytest.approx(price)], payments)


def test_a_solvers_noise_in_a_balanced_plan_does_not_set_the_price():
    found = settle("pooled", bidder(5.00000001, "1.00", 8), bidder(-5, "-1.00", -8))
    assert found.deviation_price == [pytest.approx(0.2)]


def test_nothing_is_pooled_where_export_pays_more_than_import_costs():
    found = settle("pooled", bidder(4, "0.20", 10), bidder(-4, "-0.20", -10), import_price=0.05)
    assert (column(found, "payment"), found.deviation_price) == (["0.50", "-1.00"], [None])
    assert "nothing is pooled in 1 slot" in found.warnings[0]


@pytest.mark.parametrize(
    ("own_bid", "payments"), [(True, ["2.00", "-0.20", "-0.60"]), (False, ["0.00", "0.30", "0.90"])]
)
def test_savers_fund_a_protected_member_in_proportion_to_their_savings(own_bid, payments):
    # The first buys 10 kWh at 0.30 and uses none, which leaves the pool exporting. The others save 1 to 3.
    members = [bidder(10, "3.00", 0, own_bid), bidder(-2.5, "-0.75", 0), bidder(-7.5, "-2.25", 0)]
    members[1] |= {"taken_kwh": 3, "given_kwh": 0}
    members[2] |= {"taken_kwh": 9, "given_kwh": 0}
    found = settle("pooled", *members, {"given_kwh": 13, "own_bid": True})
    assert column(found, "payment") == [*payments, "-1.30"]


def test_savings_that_do_not_reach_are_shared_out_with_a_warning():
    members = [bidder(1, "2.30", 1, own_bid=False), bidder(1, "1.30", 1, own_bid=False), bidder(1, "0.00", 1)]
    found = settle("pooled", *members)
    assert column(found, "payment") == ["2.10", "1.20", "0.30"] and "do not reach" in found.warnings[0]


def test_rounding_alone_never_makes_a_member_lose():
    found = settle("pooled", *[{"taken_kwh": 0.014}] * 10, import_price=1)
    assert sum(map(float, column(found, "payment"))) == pytest.approx(0.14)
    assert set(column(found, "saved")) == {"0.00"}


def test_pro_rata_shares_the_lesser_side():
    found = settle("pro_rata", {"given_kwh": [6, 30]}, {"taken_kwh": 4}, {"taken_kwh": 8}, slots=2)
    assert column(found, "shared_taken_kwh") == [[0, 0], [2, 4], [4, 8]]
    assert column(found, "payment") == ["-3.60", "1.20", "2.40"]
    assert (column(found, "cost"), column(found, "saved")) == (["-5.40", "1.80", "3.60"], ["1.80", "0.60", "1.20"])


@pytest.mark.parametrize(("rule", "shared_kwh"), [("fixed", [[0], [1], [2.5]]), ("optimal", [[0], [1], [9]])])
def test_a_fixed_key_wastes_what_an_optimal_one_hands_on(rule, shared_kwh):
    found = settle(rule, {"given_kwh": 10}, {"taken_kwh": 1, "key": 0.5}, {"taken_kwh": 20, "key": 0.25})
    assert column(found, "shared_taken_kwh") == shared_kwh


def test_no_giver_gets_back_more_than_it_offered():
    # In proportion to what they gave, each would get back 4.5 of the 9 refused, and the first would share -3.5.
    found = settle("fixed", {"given_kwh": 10, "key": 0.9}, {"given_kwh": 10, "taken_kwh": 1, "key": 0.1})
    assert column(found, "shared_given_kwh") == [[0], [1]]


def test_the_grid_operators_split_is_billed_and_held_against_the_key():
    members = [{"given_kwh": 10, "shared_given_kwh": 3}, {"taken_kwh": 4, "shared_taken_kwh": 3}]
    found = settle("pro_rata", *members, shared_price=0.15)
    assert column(found, "payment") == ["-0.45", "0.45"] and "by up to 1.000 kWh" in found.warnings[0]


def test_a_shared_price_above_the_tariff_is_warned_of():
    found = settle("pro_rata", {"given_kwh": 1}, {"taken_kwh": 1}, shared_price=12.5)
    assert "costs some members money" in found.warnings[0]


def test_yen_have_no_decimals():
    found = settle("pro_rata", {"given_kwh": 1}, {"taken_kwh": 1}, currency="JPY", import_price=31, export_price=9)
    assert column(found, "payment") == ["-20", "20"]


@pytest.mark.parametrize(
    ("asked", "problem"),
    [
        (document("fixed", {"key": 0.6}, {"key": 0.5}), r"members\[1\].key: takes the keys past 1: they add up to 1.1"),
        (document("optimal", {"taken_kwh": 1}), "none has a key"),
        (document("pooled", {"taken_kwh": [1, 2]}), r"members\[0\].taken_kwh: has 2 values"),
        (document("pooled", {"taken_kwh": -1}), "taken_kwh: must be greater"),
        (document("pooled", {"payment": "1.005"}), "payment: 1.005 is not a whole number"),
        (document("pooled", {}, {"participant": "a"}), "'a' is used twice"),
        (document("pooled", {}, shared_price=1), "shared_price: belongs to a key"),
        (document("pro_rata", {"award_kwh": 1}), "award_kwh: has no meaning under pro_rata"),
        (document("pro_rata", {"payment": "1.00"}), "payment: has no meaning"),
        (document("pro_rata", {"shared_taken_kwh": 1}), "shared_taken_kwh: is above taken_kwh"),
        (document("pro_rata", {"taken": 1}), "taken: unknown field"),
        (document("imbalance", {}), "rule: must be"),
    ],
)
def test_bad_documents_are_refused_by_field(asked, problem):
    with pytest.raises(hubmarket.InvalidInput, match=problem):
        hubmarket.settle(asked)


def test_absurd_amounts_are_not_settled():
    with pytest.raises(hubmarket.CannotClear, match="wrong unit"):
        settle("pooled", {"taken_kwh": 1e12}, import_price=1e12)


def test_the_command_settles_its_own_example(run, tmp_path):
    (path := tmp_path / "day.json").write_text(run("example", "settlement", "--date", "2025-06-01").out)
    found = json.loads(run("settle", path, "--json").out)
    assert float(found["gain"]) > 1 and len(found["participants"]["home-1"]["shared_given_kwh"]) == 24
    assert "Together they save" in run("settle", path, "--rule", "pooled").out
    assert run("settle", path, "--rule", "fixed").status == 2
