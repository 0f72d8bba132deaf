"""The planner against the checker that was written apart from it, and the checker against broken plans."""

import random
from datetime import datetime, timedelta

import pytest

from solvers.dispatch.checker import check_plan
from solvers.dispatch.dispatch import dispatch
from solvers.dispatch.request import parse_request
from solvers.mechanism import Options

ROOM = {"outdoor_c": 33, "min_c": 24, "max_c": 26, "inertia": 0.975, "conductance_kw_per_k": 0.2, "cop": 3}
BOILER = {"capacity_kw": 3, "efficiency": 0.9, "gas_price": 0.04}
RATES = {"interruptible_shiftable": 0.2, "shiftable": 0.3, "interruptible": 0.5}
STARTS = ["2025-07-15T18:00+02:00", "2025-03-29T23:00+01:00", "2025-10-26T00:00+02:00", "2025-10-25T20:00+02:00"]


def request_for(households, award_kwh, start=STARTS[0], slots=8, **changes):
    return {
        "currency": "EUR",
        "timezone": "Europe/Berlin",
        "horizon": {"start": start, "slot_minutes": 15, "slots": slots},
        "award_kwh": award_kwh,
        "fleet": {"households": households, "compensation": RATES, "boiler": BOILER},
        **changes,
    }


def failing(document, answer):
    return {found.name for found in check_plan(parse_request(document), answer) if not found.holds}


def random_appliance(rng, name, hour):
    opens, minutes = 60 * hour + rng.choice([-90, 0, 25, 130]), rng.choice([180, 400, 720, 1440])
    times = [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (opens, opens + minutes, opens + 20)]
    own = rng.choice(
        [
            {"kind": "interruptible_shiftable", "energy_kwh": rng.choice([1, 2.2]), "usual_start": times[2]},
            {"kind": "shiftable", "run_minutes": rng.choice([25, 90])},
            {"kind": "interruptible", "room": {**ROOM, "inertia": rng.choice([0.9, 0.975, 0.99])}},
            {"kind": "replaceable", "cop": rng.choice([1, 1.4])},
        ]
    )
    return {"name": name, "power_kw": rng.choice([1.5, 2]), "opens": times[0], "closes": times[1], **own}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(n, marks=pytest.mark.thorough) for n in range(8, 24))])
def test_every_rule_holds_on_random_fleets_and_after_dropouts(seed):
    rng, start = random.Random(seed), datetime.fromisoformat(STARTS[seed % 4])
    homes = [
        {
            "name": f"home-{n}",
            "group": rng.choice(["a", "b"]),
            "base_load_kw": [rng.random() for _ in range(24)],
            "appliances": [random_appliance(rng, name, start.hour) for name in "xyz"],
        }
        for n in range(10)
    ]
    award_kwh = [rng.choice([0, 1, 2.5, 40]) for _ in range(20)]
    document = request_for(homes, award_kwh, start.isoformat(), 20, control=rng.choice(["home", "group"]))
    first = dispatch(parse_request(document), Options())
    assert failing(document, first) == set() and max(first.reduction_kwh) > 0

    dropped = [{"household": home["name"], "appliance": rng.choice("xyz")} for home in homes[:5]]
    moment = (start + timedelta(minutes=rng.randrange(300))).isoformat()
    document["replan"] = {"from": moment, "plans": first.model_dump(mode="json")["plans"], "dropped": dropped}
    assert failing(document, dispatch(parse_request(document), Options())) == set()


WINDOW = {"power_kw": 2, "opens": "18:00", "closes": "22:00"}
HOME = [
    {"name": "car", "kind": "interruptible_shiftable", "energy_kwh": 2, **WINDOW},
    {"name": "washer", "kind": "shiftable", "run_minutes": 30, **WINDOW},
    {"name": "cooler", "kind": "interruptible", "room": ROOM, **WINDOW},
    {"name": "heater", "kind": "replaceable", **WINDOW},
]
PAIR = request_for([{"name": name, "group": "g", "appliances": HOME} for name in "ab"], 2, control="group")


@pytest.fixture(scope="module")
def planned():
    return dispatch(parse_request(PAIR), Options())


def with_plan(answer, appliance, runs, homes="ab"):
    plans = {home: {**own, appliance: runs} if home in homes else own for home, own in answer.plans.items()}
    return answer.model_copy(update={"plans": plans})


@pytest.mark.parametrize(
    ("name", "appliance", "runs"),
    [
        ("complete", "car", [(0, 10_000)]),
        ("tasks_finish", "car", [(0, 11)]),
        ("within_windows", "car", [(0, 12), (60, 61)]),
        ("within_windows", "cooler", [(0, 40), (41, 48)]),
        ("runs_unbroken", "washer", [(0, 3), (4, 7)]),
        ("comfort", "cooler", [(0, 10), (13, 48)]),
        ("comfort", "cooler", [(1, 48)]),
        ("boiler_capacity", "heater", [(1, 48)]),
    ],
)
def test_a_broken_rule_is_found(planned, name, appliance, runs):
    assert name in failing(PAIR, with_plan(planned, appliance, runs))


def test_a_pause_at_the_limit_is_allowed(planned):
    assert "comfort" not in failing(PAIR, with_plan(planned, "cooler", [(0, 10), (12, 48)]))


def test_a_split_group_a_changed_past_and_wrong_figures_are_found(planned):
    assert "groups" in failing(PAIR, with_plan(planned, "washer", [(41, 47)], homes="a"))
    earlier = with_plan(planned, "car", [(1, 2), (30, 41)]).model_dump(mode="json")["plans"]
    assert "past_kept" in failing({**PAIR, "replan": {"from": "2025-07-15T19:00+02:00", "plans": earlier}}, planned)
    assert failing(PAIR, planned.model_copy(update={"reduction_kwh": [9.0] * 8})) == {"figures"}
    free = {"compensation": {"a": "0.00", "b": "0.00"}, "total_compensation": "0.00"}
    assert failing(PAIR, planned.model_copy(update=free)) == {"compensation"}
