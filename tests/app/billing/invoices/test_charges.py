from decimal import Decimal

import pytest

from tests.support.invoices import FEBRUARY, MEMBERS, Invoiced, quick_pdfs
from tests.support.meters import set_prices
from tests.support.street import day_file, load_of

MONTHLY = {"name": "Membership", "per": "month", "price": 3.1}
GRID_FEE = {"name": "Grid fee", "per": "kwh", "energy": "shared_taken", "price": 0.05, "against": "external"}


def charged(street, invoices):
    """Each member's lines other than energy."""
    lines = {name: street.detail(one)["lines"] for name, one in invoices.items()}
    found = {
        name: [line["amount"] for line in own if not line["title"].startswith("Energy")] for name, own in lines.items()
    }
    return {name: own for name, own in found.items() if own}


def test_part_of_a_month_and_each_metering_point_count(street):
    street.list("name,metering_point,from,to\nann,MP-A,,\nann,MP-A2,2025-01-22,\nbob,MP-B,,2025-01-10")
    street.charges(MONTHLY, {"name": "Meter", "per": "metering_point", "price": 0.31, "vat_percent": 10})
    invoices = street.run()
    assert charged(street, invoices) == {"ann": ["3.10", "0.41"], "bob": ["1.00", "0.10"], "cem": ["3.10", "0.31"]}
    assert invoices["ann"]["vat"] == "2.58"
    assert street.verified()


def test_periods_that_overlap_charge_each_day_once(street):
    street.charges(MONTHLY)
    assert charged(street, street.run({"from": "2025-01-01", "to": "2025-01-10"}))["bob"] == ["1.00"]
    assert charged(street, street.run())["bob"] == ["2.10"]
    assert street.run() == {}


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["pro_rata", "pooled"])
def test_a_fee_on_shared_energy_follows_a_late_reading(town, monkeypatch, rule):
    quick_pdfs(monkeypatch)
    street = Invoiced(town, rule, read=False)
    street.read(day_file(A=3, B=1, C=-2))
    street.charges(GRID_FEE)
    first = street.run()
    assert charged(street, first) == {"ann": ["1.80"], "bob": ["0.60"]}
    street.read(day_file(A=1, B=1, C=-2))
    second = street.run(FEBRUARY)
    assert charged(street, second) == {"ann": ["-0.60"], "bob": ["0.60"]}
    assert {line["corrects"] for line in street.detail(second["ann"])["lines"]} == {first["ann"]["number"]}
    assert street.verified()


def test_a_new_fee_and_a_new_member_are_not_billed_for_the_past(street, town):
    street.run()
    assert street.charges(MONTHLY)["first_day"] == "2025-02-01"
    town.clock.advance(days=36)
    street.list(MEMBERS.splitlines()[0] + "\ndee,MP-D,Side Street 3,8010,Graz,AT,")
    found = charged(street, street.run(FEBRUARY))
    assert (found["ann"], found["dee"]) == (["3.10"], ["1.55"])


def test_a_mistyped_fee_is_put_right_by_the_next_run(street, town):
    street.charges(MONTHLY | {"price": 31})
    street.run()
    town.clock.advance(days=1)
    street.charges(MONTHLY, first_day="2025-01-01")
    assert charged(street, street.run(FEBRUARY))["ann"] == ["3.10", "-27.90"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "back"), [("equally", ["-0.34", "-0.33", "-0.33"]), ("by_kwh", ["-0.50", "-0.33", "-0.17"])]
)
def test_the_surplus_is_handed_back_to_the_cent_and_fees_are_kept(street, rule, back):
    street.adjust("ann", "1.00")
    street.charges(MONTHLY, return_surplus=rule)
    street.run()
    assert (
        sorted(
            (one["amount"] for one in street.entries() if one["kind"] == "refund" and one["participant_id"]),
            reverse=True,
        )
        == back
    )
    assert street.balances()["operator_surplus"] == Decimal("-9.30")
    assert street.run() == {} and street.verified()


def test_a_deficit_is_not_charged(street):
    street.adjust("ann", "-1.00")
    street.charges(return_surplus="equally")
    assert list(charged(street, street.run())) == ["ann"]


def test_a_fee_per_kwh_under_imbalance_counts_the_meter(town, monkeypatch):
    quick_pdfs(monkeypatch)
    street = Invoiced(town, rule=None, read=False)
    auction = town.auction(street.path)
    street.user("ann").bid(auction, load_of(1))
    town.clear(auction)
    set_prices(town, street.path)
    street.read(day_file("2025-01-15", A=2))
    street.charges({"name": "Levy", "per": "kwh", "price": 0.01})
    assert charged(street, street.run()) == {"ann": ["0.48"]}
    assert street.receipt["unsettled"][0]["taken_kwh"] == 44


def test_two_fees_cannot_share_a_name(street):
    assert "name of two" in street.operator.refused(
        422, "PUT", f"{street.path}/charges", {"charges": [MONTHLY, MONTHLY]}
    )
