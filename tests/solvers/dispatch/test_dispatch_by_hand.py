import pytest

from solvers.dispatch import dispatch as module
from solvers.errors import CannotClear
from solvers.mechanism import Options
from tests.solvers.dispatch.small_fleets import answer_to, asking, car, cooler, heater, washer


def test_a_car_charges_later_and_its_home_is_paid():
    answer = answer_to(asking([3, 2], car()))
    assert answer.reduction_kwh == [3, 2]
    assert answer.compensation == {"h0": "0.11"}
    assert sum(answer.load_kw.after) == sum(answer.load_kw.before) == 24
    assert (answer.period.slots, answer.warnings) == (96, [])


def test_a_deadline_limits_what_a_car_gives():
    answer = answer_to(asking([3, 3], car(closes="18:40")))
    assert answer.shortfall_kwh == [2, 2]
    assert answer.quality.rms_bound_kwh == pytest.approx(2)
    assert "out of reach" in answer.warnings[0]


def test_a_washer_moves_whole_and_its_rebound_counts():
    answer = answer_to(asking([3, 3, 1], washer(closes="19:00")))
    assert answer.plans["h0"]["washer"] == [(6, 12)]
    assert answer.deviation_kwh == [0, 0, -4]


def test_an_air_conditioner_pauses_ten_minutes_in_fifteen():
    answer = answer_to(asking([9, 9, 9], cooler()))
    assert answer.reduction_kwh == pytest.approx([0.2] * 3)


def test_a_weak_air_conditioner_stays_on_longer():
    # At 0.8 kW it takes 10 minutes to cool the room, and it starts as the event does.
    answer = answer_to(asking([9] * 4, cooler(power_kw=0.8, opens="18:00")))
    assert sum(answer.reduction_kwh) == pytest.approx(6 * 0.8 / 12)


def test_the_boiler_limits_what_is_replaced():
    answer = answer_to(asking([9], heater(cop=2), heater(cop=2), capacity_kw=47))
    assert (answer.reduction_kwh, answer.boiler.heat_kwh, answer.boiler.result) == ([3], [6], "-0.18")


def test_an_appliance_that_would_be_off_reduces_nothing():
    answer = answer_to(asking([2], washer(usual_start="20:00"), heater(opens="18:15")))
    assert (answer.shortfall_kwh, answer.total_compensation) == ([2], "0.00")
    assert answer.load_kw.after == answer.load_kw.before


@pytest.mark.parametrize(("rate", "payee"), [(0.01, "h0"), (0.09, "h1")])
def test_the_cheaper_kind_goes_first(rate, payee):
    document = asking([3, 3], car(), washer())
    document["fleet"]["compensation"] = {"interruptible_shiftable": rate, "shiftable": 0.05}
    assert [home for home, paid in answer_to(document).compensation.items() if paid != "0.00"] == [payee]


def test_a_group_shares_a_switch():
    document = asking([3], heater(), heater(), home={"group": "street"})
    assert answer_to(document).deviation_kwh == [0]
    grouped = answer_to(document | {"control": "group"})
    assert grouped.plans["h0"] == grouped.plans["h1"]
    assert grouped.quality.worst_deviation_kwh == 1


def test_the_rebound_is_spread_over_the_valley():
    answer = answer_to(asking([12, 12], *[car()] * 4, home={"base_load_kw": [0, 1, 1, 1]}))
    assert max(answer.load_kw.after) == 12
    assert all(plans["car"][0][0] >= 72 for plans in answer.plans.values())


def test_a_new_peak_that_cannot_be_avoided_is_warned_of():
    answer = answer_to(asking([3, 3], washer(closes="19:00"), heater(opens="18:30")))
    assert answer.warnings == ["the rebound raises the peak from 12.0 to 24.0 kW, at 18:30 (slot 2)"]


@pytest.mark.parametrize(("start", "hours"), [("2024-03-30T18:00:00+01:00", 23), ("2024-10-26T18:00:00+02:00", 25)])
def test_a_deadline_follows_the_wall_clock(start, hours):
    valley = {"base_load_kw": [5] * 5 + [1, 0] + [5] * 17}
    answer = answer_to(asking([3] * 4, car(energy_kwh=12), start=start, timezone="Europe/Berlin", home=valley))
    assert answer.period.slots == 4 * hours
    assert answer.plans["h0"]["car"] == [(12 * (hours - 13), 12 * (hours - 12))]


def test_a_replan_keeps_the_past_and_replaces_what_drops_out():
    document = asking([3] * 4, heater(), heater())
    first = answer_to(document)
    assert first.plans["h0"]["heater"] == []
    dropped = [{"household": "h0", "appliance": "heater"}]
    again = answer_to(
        document | {"replan": {"from": "2024-07-17T18:21:00+02:00", "plans": first.plans, "dropped": dropped}}
    )
    assert again.plans == {"h0": {"heater": [(5, 12)]}, "h1": {"heater": [(0, 5)]}}
    assert again.deviation_kwh == [0] * 4


def test_a_fleet_without_appliances_falls_short():
    document = asking([1], car())
    document["fleet"]["households"][0]["appliances"] = []
    answer = answer_to(document)
    assert (answer.shortfall_kwh, answer.par.before) == ([1], None)


def test_a_plan_that_breaks_a_rule_is_withheld(monkeypatch):
    honest = module.plan
    uncharged = {"plans": {"h0": {"car": []}}}
    monkeypatch.setattr(module, "plan", lambda request, _: honest(request, Options()).model_copy(update=uncharged))
    with pytest.raises(CannotClear, match="withheld"):
        answer_to(asking([3], car()))
