from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hubmarket
from solvers.money import format_minor, round_to_total, to_minor
from solvers.settlement import checks, keys, rounding, rules
from solvers.settlement.meters import KEY_RULES, Meters
from solvers.settlement.pooled import Accounts, Pool
from tests.solvers.settlement.documents import column, document

SLOTS = 4
many = settings(max_examples=150)


def series(lowest, highest, per_unit):
    values = st.one_of(st.just(0), st.integers(lowest, highest)).map(lambda n: Fraction(n, per_unit))
    return st.lists(values, min_size=SLOTS, max_size=SLOTS)


def floats(values):
    return [float(value) for value in values]


@st.composite
def days(draw):
    """Any readings, awards and prices, inverted and negative ones too. The auction billed its planned grid bill."""
    importing, exporting = draw(series(-50, 600, 1000)), draw(series(-50, 200, 1000))
    energy = series(0, 9000, 1000)
    members = draw(
        st.lists(st.tuples(energy, energy, series(-9000, 9000, 1000), st.booleans()), min_size=1, max_size=7)
    )
    planned = [sum(member[2][slot] for member in members) for slot in range(SLOTS)]
    planned_bill = sum(
        kwh * (i if kwh > 0 else min(i, e)) for kwh, i, e in zip(planned, importing, exporting, strict=True)
    )
    billed = [draw(st.integers(-500, 500)) for _ in members[1:]]
    billed.append(to_minor(planned_bill, 2) - sum(billed))
    true_bill = Fraction()
    for slot, (i, e) in enumerate(zip(importing, exporting, strict=True)):
        taken, given = (sum(member[side][slot] for member in members) for side in (0, 1))
        true_bill += taken * i - given * e if e > i else (taken - given) * (i if taken > given else e)
    listed = [
        {
            "taken_kwh": floats(t),
            "given_kwh": floats(g),
            "award_kwh": floats(a),
            "own_bid": own,
            "payment": format_minor(minor, 2),
        }
        for (t, g, a, own), minor in zip(members, billed, strict=True)
    ]
    return document(
        "pooled", *listed, slots=SLOTS, import_price=floats(importing), export_price=floats(exporting)
    ), true_bill


@pytest.mark.slow
@many
@given(days())
def test_members_pay_exactly_the_true_bill(day):
    asked, true_bill = day
    assert sum(map(Decimal, column(hubmarket.settle(asked), "payment"))) * 100 == to_minor(true_bill, 2)


@pytest.mark.slow
@many
@given(days())
def test_no_protected_member_pays_more_than_alone(day):
    asked, _ = day
    found = hubmarket.settle(asked)
    for member in asked["members"]:
        assert member["own_bid"] or Decimal(found.participants[member["participant"]].saved) >= 0


@given(days(), st.randoms(use_true_random=False))
def test_the_order_of_members_changes_nothing(day, random):
    asked, _ = day
    shuffled = asked | {"members": random.sample(asked["members"], len(asked["members"]))}
    assert hubmarket.settle(shuffled).participants == hubmarket.settle(asked).participants


@pytest.mark.slow
@many
@pytest.mark.parametrize("rule", KEY_RULES)
@given(st.lists(st.tuples(series(0, 9000, 1000), series(0, 9000, 1000), st.integers(0, 1000)), min_size=1, max_size=7))
def test_a_key_balances_and_costs_nobody_anything(rule, members):
    whole = sum(weight for *_, weight in members) + 1
    listed = [{"taken_kwh": floats(t), "given_kwh": floats(g), "key": weight / whole} for t, g, weight in members]
    found = hubmarket.settle(document(rule, *listed, {"key": 1 / whole}, slots=SLOTS))
    assert sum(map(Decimal, column(found, "payment"))) == 0 <= min(map(Decimal, column(found, "saved")))
    taken, given = (np.array(column(found, side)) for side in ("shared_taken_kwh", "shared_given_kwh"))
    assert taken.sum(axis=0) == pytest.approx(given.sum(axis=0), abs=1e-7) and given.min() >= 0


@given(st.lists(st.integers(-(10**6), 10**6), min_size=1, max_size=9))
def test_rounding_many_amounts_follows_the_rules_of_money(mills):
    amounts = [Fraction(n, 1000) for n in mills]
    total_minor = to_minor(sum(amounts), 2)
    assert rounding.nearest(np.array(mills) / 10).tolist() == [to_minor(amount, 2) for amount in amounts]
    assert rounding.to_total(np.array(mills) / 10, total_minor).tolist() == round_to_total(amounts, total_minor, 2)


METERS = Meters(np.array([[0.0], [4], [8]]), np.array([[6.0], [0], [0]]), np.array([0.3]), np.array([0.1]))
KEYS = np.array([0, 0.5, 0.5])


def failing(found):
    return {one.name for one in found if not one.holds}


@pytest.mark.parametrize(
    ("field", "change", "name"),
    [
        ("external_minor", 1, "true_bill"),
        ("payment_minor", [1, 0, 0], "operator_keeps_nothing"),
        ("payment_minor", [-1, 1, 0], "joining_never_costs"),
        ("alone_minor", [0, 0, 2], "alone_at_tariff"),
    ],
)
def test_each_check_of_a_pooled_day_can_fail(field, change, name):
    pools = [Pool(METERS, np.zeros((3, 1)), np.zeros(1))]
    accounts = Accounts(np.zeros(3, dtype=np.int64), np.ones(3, dtype=bool), np.ones(3, dtype=bool), 0)
    bills = rules.pooled(pools, accounts, 2).bills
    wrong = replace(bills, **{field: getattr(bills, field) + np.array(change)})
    assert name in failing(checks.check_pooled(pools, accounts, wrong, 2))


@pytest.mark.parametrize(
    ("rule", "taken_kwh", "given_kwh", "name"),
    [
        ("pro_rata", [0, 3, 3], [6, 0, 0], "follows_key"),
        ("fixed", [0, 2, 4], [6, 0, 0], "follows_key"),
        ("optimal", [0, 2, 2], [4, 0, 0], "follows_key"),
        ("fixed", [0, 3, 3], [5, 0, 0], "energy_balance"),
        ("fixed", [0, 3, 3], [7, -1, 0], "within_readings"),
    ],
)
def test_each_check_of_a_key_can_fail(rule, taken_kwh, given_kwh, name):
    shares = keys.Shares(np.array(taken_kwh, float)[:, None], np.array(given_kwh, float)[:, None])
    assert failing(checks.check_key(rule, METERS, KEYS, shares)) == {name}


def test_each_check_of_a_keys_bills_can_fail():
    settled = rules.by_key("fixed", METERS, KEYS, None, None, 2)
    wrong = replace(
        settled.bills, payment_minor=settled.bills.payment_minor + 2, cost_minor=settled.bills.cost_minor + 1
    )
    found = checks.check_shared_bills(METERS, settled.shares, np.array([0.2]), wrong, 2)
    assert failing(found) == {"pays_for_shares", "operator_keeps_nothing", "cost_with_supplier"}
