"""The fast path against the plain model, on seeded synthetic markets."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from solvers.devices.site import build_site
from solvers.horizon import Horizon, parse
from solvers.hub_auction import plain
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.fast import newton
from solvers.hub_auction.fast.solver import FastSolver
from solvers.hub_auction.models import HubConfig
from solvers.mechanism import Options
from solvers.numerics.solve import Infeasible, Unbounded


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def horizon_of(slots, minutes=60):
    return Horizon(start="2024-07-17T00:00:00+02:00", slot_minutes=minutes, slots=slots)


def hub(horizon, **devices):
    return parse(HubConfig, {"devices": [{"name": name, **d} for name, d in devices.items()]}, horizon).devices


def grid(price, carrier="electricity", **more):
    return {"kind": "grid", "carrier": carrier, "import_price": price, **more}


def market(seed, bidders=12, slots=12, minutes=60, money=1.0, kw=1.0, curved=True, tight=False, own=False, odd=()):
    """`own` adds the hub's own loads, a building and an extraction unit; `odd` names kinds of unusual bids."""
    rng, horizon = np.random.default_rng(seed), horizon_of(slots, minutes)
    size = kw * max(bidders, 1)

    def series(low, high):
        return rng.uniform(low, high, slots).tolist()

    def bids():
        value = money * rng.uniform(0.3, 1, (bidders, slots))
        max_kw = kw * rng.uniform(0.5, 2, (bidders, slots)) * (rng.random((bidders, slots)) > 0.15)
        min_kw = max_kw * rng.uniform(0, 0.5, (bidders, slots)) * (rng.random((bidders, 1)) > 0.3)
        share, chosen = rng.uniform(0.1, 0.7, bidders), rng.random(bidders)
        if "rigid" in odd:
            min_kw[chosen < 0.2], share[chosen > 0.8], share[chosen > 0.9] = max_kw[chosen < 0.2], 0, 1
        if "linear" in odd:
            value[::5], value[1::7, ::2] = 0, 0
        if "steep" in odd:
            value *= 10 ** rng.uniform(-6, 1, (bidders, 1))
        if "low" in odd:
            value /= 1000
        if "absent" in odd:
            min_kw[chosen < 0.5] = max_kw[chosen < 0.5] = 0
        total_kwh = horizon.hours * (min_kw.sum(axis=1) + share * (max_kw - min_kw).sum(axis=1))
        return Demands(value, min_kw, max_kw, total_kwh).rows(np.arange(bidders) % 2 if "twins" in odd else slice(None))

    def converter(fuel, input_kw, **outputs):
        return {"kind": "converter", "input": fuel, "outputs": outputs, "input_kw": input_kw, "cost": cost}

    demands = {"electricity": bids(), "heat": bids()} if bidders else {}
    cost = {"linear": 0.004 * money, "quadratic": 0.01 * money / size if curved else 0}
    limit = {"import_kw": 0.55 * size} if tight else {}
    devices = {
        "grid": grid(series(0.1 * money, 0.4 * money) if seed % 2 else 0.3 * money, export_price=0.05 * money, **limit),
        "gas": grid(0.09 * money, "gas"),
        "chp": converter("gas", 0.7 * size, electricity=0.35, heat=0.45),
        "boiler": converter("gas", 5 * size, heat=0.9),
        "pump": converter("electricity", 0.1 * size, heat=3),
        "wind": {"kind": "source", "carrier": "electricity", "available_kw": series(0, 0.3 * size), "cost": cost},
        "vent": {"kind": "vent", "carrier": "heat"},
        "battery": {"kind": "storage", "carrier": "electricity", "capacity_kwh": size / 2, "initial_kwh": size / 4}
        | {"charge_kw": size / 4, "discharge_kw": size / 4, "charge_efficiency": 0.9, "discharge_efficiency": 1},
    }
    if own:
        devices |= {
            "panel": {"kind": "solar", "carrier": "heat", "area_m2": size, "efficiency": 0.5}
            | {"irradiance_kw_per_m2": series(0, 1)},
            "lights": {"kind": "load", "carrier": "electricity", "demand_kw": size / 20},
            "pool": {"kind": "load", "carrier": "heat", "demand_kw": size / 5, "value": series(0, 0.2 * money)},
            "turbine": {"kind": "extraction_chp", "electric_kw": size / 4, "heat_kw": size / 4, "fuel_kw": size / 2}
            | {"fuel_per_electric": 2.4, "fuel_per_heat": 0.3, "min_power_to_heat": 0.6}
            | {"electric_cost": cost | {"linear": 0.2 * money}, "heat_cost": cost},
            "hall": {"kind": "building", "heating_kw": size, "setpoint_c": 20, "above_k": 2, "below_k": 2}
            | {"above_cost": 0.001 * money * size, "below_cost": 0.004 * money * size, "outdoor_c": series(0, 10)}
            | {"air_kwh_per_k": size / 20, "fabric_kwh_per_k": size, "air_outdoor_kw_per_k": size / 100}
            | {"air_fabric_kw_per_k": size / 20, "fabric_outdoor_kw_per_k": size / 100}
            | {"initial_air_c": 20, "initial_fabric_c": 18},
        }
    return hub(horizon, **devices), demands, horizon


KINDS = {
    "ordinary": {},
    "linear costs": {"curved": False},
    "import limit": {"tight": True},
    "linear costs at an import limit": {"curved": False, "tight": True, "bidders": 40},
    "every device": {"own": True, "minutes": 30},
    "rigid": {"odd": ["rigid"], "curved": False},
    "value 0": {"odd": ["linear"]},
    "values of unlike size": {"odd": ["steep"]},
    "values far below the prices": {"odd": ["low"]},
    "twins": {"odd": ["twins"]},
    "absent": {"odd": ["absent"], "bidders": 4},
    "one bidder": {"bidders": 1},
    "no bidder": {"bidders": 0, "own": True},
    "one slot": {"slots": 1},
    "100 slots": {"slots": 100, "minutes": 15, "bidders": 4},
    "yen": {"money": 160, "own": True},
    "megawatts": {"kw": 1000, "tight": True},
}


def assert_matches_plain(devices, demands, horizon, sample=2):
    fast = FastSolver(devices, demands, horizon, Options())
    found, without = fast.optimum(), fast.welfare_without_each()
    assert found.welfare == pytest.approx(plain.optimum(devices, demands, horizon, 60).welfare, abs=1e-5, rel=1e-9)
    for bidder in {int(n) for n in np.linspace(0, len(without) - 1, sample if demands else 0)}:
        expected = plain.welfare_without(devices, demands, horizon, bidder, 60)
        assert without[bidder] == pytest.approx(expected, abs=1e-5, rel=1e-9)
    return fast


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_newton_alone_finds_the_plain_welfare_and_a_schedule_that_earns_it(seed, kind):
    devices, demands, horizon = market(seed, **KINDS[kind])
    fast = assert_matches_plain(devices, demands, horizon)
    assert fast.report()["solved_plainly"] == 0
    assert fast.report()["largest_duality_gap"] < 1e-5

    found, site = fast.optimum(), build_site(devices, horizon)
    for carrier, rows in demands.items():
        kw = found.kw[carrier]
        assert ((rows.min_kw <= kw) & (kw <= rows.max_kw)).all()
        assert horizon.hours * kw.sum(axis=1) == pytest.approx(rows.total_kwh, abs=1e-7, rel=0)
    if not KINDS[kind].get("own"):
        for name, block in site.blocks.items():
            for key, variable in block.schedule.items():
                variable.value = found.schedules[name][key]
        assert found.cost == pytest.approx(site.cost.value)
        for carrier, kw in found.kw.items():
            assert site.supply_kw[carrier].value == pytest.approx(kw.sum(axis=0), abs=1e-7, rel=0)


def test_prices_cost_and_utility_are_the_plain_ones_at_any_slot_length():
    case = market(1, minutes=15, own=True)
    found, expected = FastSolver(*case, Options()).optimum(), plain.optimum(*case, 60)
    assert (found.cost, found.utility) == pytest.approx((expected.cost, expected.utility), abs=1e-4)
    assert list(found.prices) == list(expected.prices)
    # Gas has no single price in a slot where none is burnt.
    for carrier in ("electricity", "heat"):
        assert found.prices[carrier] == pytest.approx(expected.prices[carrier], abs=1e-6)


@pytest.mark.slow
def test_removals_from_a_large_market_reuse_the_active_set_and_report_progress():
    calls = []
    fast = FastSolver(*market(1, bidders=300), Options(progress=lambda *call: calls.append(call)))
    fast.optimum()
    before = fast.report()
    fast.welfare_without_each()
    assert fast.report()["certified"] == 301
    assert fast.report()["interior_point_steps"] == before["interior_point_steps"]
    assert fast.report()["newton_steps"] - before["newton_steps"] < 3 * 300
    assert calls[-1] == ("pricing", 300, 300)


def test_where_newton_stalls_the_plain_model_answers_and_is_counted(monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    report = assert_matches_plain(*market(1, bidders=3)).report()
    assert (report["solved_plainly"], report["certified"]) == (4, 0)


def flexible(*total_kwh):
    shape = (len(total_kwh), 2)
    return {"electricity": Demands(np.ones(shape), np.zeros(shape), np.full(shape, 5.0), np.array(total_kwh))}


@pytest.mark.parametrize("devices", [{}, {"grid": grid(0.2, import_kw=2.999)}, {"gas": grid(0.1, "gas")}])
def test_a_hub_that_is_too_small_is_infeasible(devices):
    horizon = horizon_of(2)
    with pytest.raises(Infeasible):
        FastSolver(hub(horizon, **devices), flexible(3.0, 3.0), horizon, Options()).optimum()


def test_endless_profit_is_unbounded():
    horizon = horizon_of(2)
    with pytest.raises(Unbounded):
        devices = hub(horizon, cheap=grid(0.2), dear=grid(0.4, export_price=0.3))
        FastSolver(devices, flexible(3.0), horizon, Options()).optimum()


def test_a_bidder_that_the_hub_cannot_do_without_has_minus_infinity():
    horizon = horizon_of(2)
    # The load's power can come only from a unit whose heat has nowhere to go but the bidders.
    chp = {"kind": "converter", "input": "gas", "outputs": {"electricity": 0.5, "heat": 0.5}, "input_kw": 20}
    load = {"kind": "load", "carrier": "electricity", "demand_kw": 2}
    devices = hub(horizon, gas=grid(0.1, "gas"), chp=chp, load=load, more=grid(0.3, "heat"))
    without = FastSolver(
        devices, {"heat": flexible(6.0, 1.0)["electricity"]}, horizon, Options()
    ).welfare_without_each()
    assert without == pytest.approx([-np.inf, 2 * (3 - 0.9) - 0.8 - 0.6])
