"""The reported days, and every day of the public price files."""

import json

import pytest

import hubmarket
from benchmarks import real_days, soak
from tests.shared import shared_path

PARTS = 6
slow = pytest.mark.slow


def reported(name):
    return json.loads(shared_path(f"reported/cases/{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "welfare"),
    [
        ("feed-in-phantom-one-home", -8.046666),
        ("feed-in-phantom-community", -16.568814),
        ("feed-in-no-limits", -16.568814),
        ("heat-store-both-ways", 56.135528),
        pytest.param("hub-quarter-500", 2533.585652, marks=slow),
        pytest.param("hub-value0-50", 216.462067, marks=slow),
        pytest.param("network-kvar-slow", 122.600497, marks=slow),
    ],
)
def test_a_reported_day_has_its_right_welfare(name, welfare):
    result = hubmarket.clear(reported(name))
    assert (result.welfare, soak.two_way_kwh(result)) == (pytest.approx(welfare, abs=1e-6), 0)


def test_one_device_stops_no_reported_day():
    assert "0.27 K too warm" in hubmarket.clear(reported("hub-warm-day")).warnings[0]
    assert hubmarket.clear(reported("hub-total-to-the-wh")).external_cost == "0.15"
    assert "'car' of 'late' cannot finish" in hubmarket.dispatch(reported("dispatch-short-night")).warnings[-1]


@pytest.mark.parametrize("name", ["hub-chp-deficit", "hub-chp-split"])
def test_at_cost_leaves_nothing_where_clarke_leaves_a_deficit(name):
    assert hubmarket.clear(reported(name)).operator_surplus.startswith("-")
    assert hubmarket.clear(reported(name), pricing="at_cost").operator_surplus == "0.00"


@pytest.mark.thorough
def test_forty_members_have_their_exact_nucleolus():
    details = hubmarket.clear(reported("community-quarter-40")).details
    assert (details["shared_by"], details["exact"], round(details["gain"], 4)) == ("nucleolus", True, 9.9693)


@slow
@pytest.mark.parametrize("part", [0, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(1, PARTS))])
def test_every_real_day_clears_with_no_meter_flowing_both_ways(part):
    shared_path("data/prices")
    days = list(enumerate(real_days.real_days()))
    assert len(days) > 60
    for seed, day in days[part::PARTS]:
        for case in soak.cases_of(day, seed, members=6):
            assert soak.two_way_kwh(hubmarket.clear(case)) == 0, day.name
