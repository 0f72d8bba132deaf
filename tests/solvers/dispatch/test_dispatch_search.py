from datetime import date
from itertools import groupby, product

import numpy as np
import pytest

from solvers.cases import parse_case
from solvers.clearing import clear
from solvers.dispatch.bidding import bid_from_fleet
from solvers.dispatch.example import example_fleet, example_request
from solvers.dispatch.fleet import Fleet
from solvers.dispatch.request import parse_request
from solvers.horizon import Horizon, day_horizon, parse
from tests.solvers.dispatch.small_fleets import START, answer_to, asking, car, cooler, heater, washer

EVENING = parse(Horizon, {"start": START, "slot_minutes": 15, "slots": 12})


def reductions(appliance):
    """Of every legal plan for a window of nine steps, in the first two slots."""
    for on in product((0, 1), repeat=9):
        runs = [(state, len(list(run))) for state, run in groupby(on)]
        if appliance.kind in ("interruptible", "replaceable"):
            usual, legal = [1] * 9, all(on[6:])
        else:
            usual, legal = [step < appliance.steps for step in range(9)], sum(on) == appliance.steps
        if appliance.kind == "shiftable":
            legal &= sum(state for state, _ in runs) == 1
        if appliance.kind == "interruptible":
            legal &= on[0] and all(n >= appliance.shortest_on_steps if s else n <= 2 for s, n in runs[:-1])
        if legal:
            yield tuple(appliance.step_kwh * (sum(usual[s : s + 3]) - sum(on[s : s + 3])) for s in (0, 3))


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_and_its_bound_agree_with_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    window = {"opens": "18:00", "closes": "18:45"}
    document = asking(
        rng.uniform(0.05, 1.5, 2).tolist(),
        car(power_kw=3, energy_kwh=rng.uniform(0.3, 1.8), **window),
        washer(power_kw=rng.uniform(1, 3), run_minutes=int(rng.choice([10, 20])), **window),
        cooler(power_kw=rng.uniform(0.7, 1.5), **window),
        heater(power_kw=rng.uniform(1, 2), **window),
    )
    choices = [set(reductions(home.appliances[0])) for home in parse_request(document).fleet.households]
    deviations = np.array(list(product(*choices))).sum(axis=1) - document["award_kwh"]
    best = np.sqrt((deviations**2).mean(axis=1).min())
    quality = answer_to(document).quality
    assert quality.rms_bound_kwh - 1e-8 <= best <= quality.rms_deviation_kwh + 1e-8
    # The search stops within half a step of the smallest appliance.
    assert quality.rms_deviation_kwh <= max(best + 1e-8, 0.06)


@pytest.mark.parametrize("season", ["summer", "winter"])
@pytest.mark.parametrize("share", ["all", "some"])
def test_a_fleet_delivers_any_award_within_its_bid(season, share):
    fleet = example_fleet(60, 3, season)
    resources = bid_from_fleet(parse(Fleet, fleet), EVENING)["resources"]
    offered_kwh = np.sum([resource["max_kwh"] for resource in resources], axis=0)
    award_kwh = offered_kwh * (1 if share == "all" else np.random.default_rng(1).uniform(0, 1, 12))
    assert offered_kwh.sum() > 100
    assert answer_to(asking(award_kwh.tolist(), fleet=fleet)).quality.worst_deviation_kwh < 0.1


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_the_market_and_the_dispatch_agree_on_energy_and_cost(season):
    fleet = example_fleet(60, 4, season)
    bid = {"participant": "hub"} | bid_from_fleet(parse(Fleet, fleet), EVENING)
    config = {"price_slope": -0.003, "price_per_load": 0.001, "forecast_kwh": 150}
    case = {"mechanism": "demand_response", "currency": "EUR", "horizon": EVENING.document(), "config": config}
    entry = clear(parse_case(case | {"bids": [bid]})).participants["hub"]
    answer = answer_to(asking([-kwh for kwh in entry.energy_kwh["electricity"]], fleet=fleet))
    assert answer.quality.worst_deviation_kwh < 0.1
    assert float(answer.total_compensation) == pytest.approx(float(entry.extra["compensation"]), abs=0.1)
    assert float(answer.boiler.result) == pytest.approx(float(entry.extra["boiler_result"]), abs=0.1)


def test_a_bid_holds_deadlines_and_the_boilers_capacity_and_cost():
    request = parse_request(asking([1, 1], car(closes="18:40"), heater(cop=2), heater(cop=2), capacity_kw=47))
    charging, heating = bid_from_fleet(request.fleet, request.horizon)["resources"]
    assert (charging["max_kwh"], charging["compensation"]) == ([1, 1], 0.022)
    assert heating["max_kwh"] == [3, 3]
    assert heating["boiler"] == {"efficiency": 0.8, "gas_price": 0.08, "heat_price": 0.04}


@pytest.mark.parametrize(("day", "minutes"), [(date(2024, 3, 31), 15), (date(2024, 10, 27), 60)])
def test_the_example_is_met_over_a_whole_day_with_a_clock_change(day, minutes):
    document = example_request(day_horizon(day, "Europe/Berlin", minutes), homes=15)
    answer = answer_to(document)
    assert answer.quality.worst_deviation_kwh < 0.2 < max(answer.award_kwh)
    assert answer == answer_to(document)


@pytest.mark.slow
@pytest.mark.parametrize("control", ["home", "group"])
def test_replans_follow_one_another(control):
    document = example_request(EVENING, seed=2, homes=40) | {"control": control}
    answer, dropped = answer_to(document), []
    for slot, home in [(3, "home-1"), (8, "home-2"), (12, "home-3")]:
        dropped += [{"household": home, "appliance": name} for name in answer.plans[home]]
        replan = {"from": EVENING.slot_start(slot).isoformat(), "plans": answer.plans, "dropped": dropped}
        earlier, answer = answer, answer_to(document | {"replan": replan})
        assert answer.reduction_kwh[:slot] == earlier.reduction_kwh[:slot]
        assert answer.quality.worst_deviation_kwh < 0.2


@pytest.mark.slow
def test_a_thousand_homes_meet_their_award_and_lower_the_peak():
    answer = answer_to(example_request(EVENING, homes=1_000))
    assert answer.quality.worst_deviation_kwh < 0.1
    assert answer.par.after < answer.par.before
