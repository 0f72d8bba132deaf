import json

import pytest

from solvers.dispatch.example import ROOM
from solvers.dispatch.request import parse_request
from solvers.errors import InvalidInput
from tests.solvers.dispatch.small_fleets import answer_to, asking, car, cooler, heater, washer

SPRING = {"start": "2024-03-30T18:00:00+01:00", "timezone": "Europe/Berlin"}


def after(appliance, runs, capacity_kw=100, **changes):
    replan = {"from": "2024-07-17T18:30:00+02:00", "plans": {"h0": {appliance["name"]: runs}}} | changes
    return asking([1] * 4, appliance, capacity_kw=capacity_kw, replan=replan)


def test_the_room_model_gives_the_papers_times():
    [appliance] = parse_request(asking([1], cooler())).fleet.households[0].appliances
    assert (appliance.shortest_on_steps, appliance.longest_off_steps) == (1, 2)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (asking([1], car(closes="18:25")), "closes: 'car' needs 30 minutes, and cannot finish"),
        (asking([1], washer(usual_start="23:45")), "usual_start: 'washer' needs 30 minutes"),
        (asking([1], car(opens="18:02")), "opens: must be a time of day on a five-minute mark"),
        (asking([1], cooler(power_kw=0.3)), "power_kw: 'cooler' cools its room to 27.4 C at best"),
        (asking([1], cooler(room=ROOM | {"outdoor_c": 27})), "room.outdoor_c: must be above max_c"),
        (asking([1], cooler(room=ROOM | {"min_c": 27})), "room.max_c: must be above min_c"),
        (asking([1], car(), home={"base_load_kw": [1] * 7}), "base_load_kw: has 7 values"),
        (asking([-1], car()), "award_kwh[0]"),
        (asking([1], car()) | {"award_kwh": [1, 1]}, "award_kwh: has 2 values"),
        (asking([1] * 193, car()), "horizon.slots: a dispatch covers at most 48 hours"),
        (asking([1], car(), start="2024-07-17T18:01:00Z"), "horizon.start: must lie on a five-minute mark"),
        (after(car(), [], **{"from": "2024-07-17T17:00:00+02:00"}), "replan.from: must lie between"),
        (after(car(), [], plans={}), "replan.plans.h0.car: is required"),
        (after(car(), [], dropped=[{"household": "h0", "appliance": "bus"}]), "dropped[0]: the fleet has no 'bus'"),
        (after(car(), [[4, 2]]), "replan.plans.h0.car[0]: must end after it begins"),
        (after(car(closes="18:45"), []), "replan.plans.h0.car: has run 0 steps"),
        (after(car(opens="18:15"), [[0, 6]]), "is on in step 0, outside its window"),
        (after(washer(), [[0, 2]]), "replan.plans.h0.washer: is interrupted"),
        (after(cooler(), [[3, 9]]), "replan.plans.h0.cooler: pauses for too long"),
        (after(heater(), [], capacity_kw=5), "replan.plans: ask 12 kW of the boiler"),
    ],
)
def test_bad_input_is_refused_by_name(document, message):
    with pytest.raises(InvalidInput) as refusal:
        parse_request(document)
    assert message in str(refusal.value)


def test_a_replaceable_appliance_needs_a_boiler():
    document = asking([1], heater())
    del document["fleet"]["boiler"]
    with pytest.raises(InvalidInput, match=r"fleet\.boiler: is required, because 'heater' of 'h0'"):
        parse_request(document)


@pytest.mark.parametrize("late", [car(energy_kwh=140), washer(run_minutes=700, closes="06:00")])
def test_a_task_that_the_short_night_cuts_off_runs_as_long_as_it_can_and_the_rest_is_dispatched(late):
    document = asking([3], late, car(), **SPRING)
    answer = answer_to(document)
    assert answer.plans["h0"][late["name"]][0] == (0, 132)
    assert answer.reduction_kwh == [3]
    assert "of 'h0' cannot finish" in answer.warnings[-1] and "40 minutes or 8.00 kWh short" in answer.warnings[-1]
    dropped = [{"household": "h0", "appliance": late["name"]}]
    replan = {"from": document["horizon"]["start"].replace("18:00", "18:10"), "plans": answer.plans, "dropped": dropped}
    again = answer_to(json.loads(json.dumps(document | {"replan": replan})))
    assert again.plans["h0"] == answer.plans["h0"]
