"""The rounds against the central clearing."""

from datetime import date

import numpy as np
import pytest

from solvers import clearing
from solvers.cases import example_case, parse_case
from solvers.errors import CannotClear, InvalidInput
from solvers.hub_auction import plain
from solvers.hub_auction.distributed import solver
from solvers.hub_auction.distributed.mixing import Mixer
from solvers.hub_auction.fast.solver import FastSolver
from solvers.mechanism import Options
from tests.shared import shared_case
from tests.solvers.builders import battery, clear, demand, fixed, grid, heat_pump, hub, payments, source


def in_rounds(document, pricing=None, **options):
    return clearing.clear(parse_case(document, pricing, distributed=True), Options(**options))


def assert_as_central(document, pricing=None):
    found, central = in_rounds(document, pricing), clear(document, pricing=pricing)
    assert (found.details["method"], found.details["converged"]) == ("distributed", True)
    assert found.welfare == pytest.approx(central.welfare, rel=1e-7)
    paid, owed = (np.array(payments(result), dtype=float) for result in (found, central))
    assert paid == pytest.approx(owed, rel=1e-5, abs=0.0101)
    assert found.warnings == central.warnings
    return found, central


def street(money=1.0, kw=1.0, minutes=60, value=1.0):
    hours = minutes / 60
    bids = [
        {"electricity": demand(9 * kw * hours, 6 * kw, value=value * money)},
        {
            "electricity": demand(4 * kw * hours, 3 * kw, value=0.4 * money),
            "heat": demand(6 * kw * hours, 5 * kw, value=money),
        },
    ]
    devices = grid([0.1 * money, 0.3 * money, 0.2 * money], import_kw=6 * kw), heat_pump(input_kw=100 * kw)
    return hub(*devices, bids=bids, slots=3, slot_minutes=minutes)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", ["clarke", "full_cost", "marginal"])
@pytest.mark.parametrize("name", ["hub-summer-50", "hub-winter-50"])
def test_the_public_cases_get_the_central_result_in_few_rounds(name, pricing):
    found, central = assert_as_central(shared_case(name)[0], pricing)
    trace = found.details["trace"]
    assert [step["round"] for step in trace] == list(range(1, found.details["rounds"] + 1))
    assert 10 < len(trace) <= 60
    assert trace[0]["primal_residual"] > 1e-3
    assert max(trace[-1]["primal_residual"], trace[-1]["dual_residual"]) <= 1e-7
    assert [step["welfare"] for step in trace[10:]] == pytest.approx([central.welfare] * (len(trace) - 10), rel=1e-4)
    assert next(check.worst for check in found.checks if check.name == "energy_balance") < 1e-6
    for name, entry in central.participants.items():
        for carrier, kwh in entry.energy_kwh.items():
            assert found.participants[name].energy_kwh[carrier] == pytest.approx(kwh, abs=1e-4)


@pytest.mark.parametrize(
    "scale", [{}, {"money": 1e4}, {"money": 1e-3}, {"kw": 1e4}, {"kw": 1e-3}, {"minutes": 15}, {"value": 0}], ids=str
)
def test_no_scale_needs_tuning(scale):
    assert assert_as_central(street(**scale))[0].details["rounds"] <= 80


@pytest.mark.parametrize(
    "document",
    [
        hub(grid(0.2, import_kw=5), bids=[{"electricity": fixed([5])}], pricing="marginal"),
        hub(grid([-0.2, 0.1]), battery(), bids=[{"electricity": demand(5, 1e6)}, {}], slots=2),
        hub(grid(0), bids=[{"electricity": demand(5, [4, 6])}, {"electricity": demand(0, 0)}], slots=2),
    ],
    ids=["on a limit", "huge max_kw and an empty bid", "free energy and a bid for nothing"],
)
def test_edge_markets(document):
    assert_as_central(document)


@pytest.mark.parametrize("price", [1e-6, 1e3])
def test_devices_with_costs_far_from_the_prices_do_not_spoil_the_result(price):
    document = street(kw=100)
    document["config"]["devices"] += [source(1, name=f"reserve {n}", cost={"linear": price}) for n in range(3)]
    assert_as_central(document, "marginal")


def test_no_central_solver_finds_the_allocation(monkeypatch):
    monkeypatch.delattr(FastSolver, "optimum")
    monkeypatch.delattr(plain, "optimum")
    result = in_rounds(hub(grid([0.1, 0.3]), bids=[{"electricity": demand(10, 10)}], slots=2), "marginal")
    assert result.load_kw.after == pytest.approx([6, 4], abs=1e-5)


def test_each_round_reports_progress():
    steps = []
    result = in_rounds(street(), progress=lambda *step: steps.append(step))
    assert [done for step, done, _ in steps if step == "rounds"] == list(range(1, result.details["rounds"] + 1))


def test_the_round_cap_clears_centrally(monkeypatch):
    monkeypatch.setattr(solver, "MOST_ROUNDS", 2)
    result = in_rounds(street())
    assert [result.details[key] for key in ("method", "converged", "rounds")] == ["fast", False, 2]
    assert "the auction was cleared centrally: the prices did not converge in 2 rounds" in result.warnings
    assert payments(result) == payments(clear(street()))


def test_the_deadline_shortens_the_last_wait_and_clears_centrally(monkeypatch):
    waits = []
    monkeypatch.setattr(solver, "monotonic", lambda: sum(waits))
    document = street()
    document["config"]["distributed"] = {"round_seconds": 4, "deadline_seconds": 10}
    result = in_rounds(document, relay=lambda number, questions, seconds: waits.append(seconds) or {})
    assert waits == [4, 4, 2]
    assert "the auction was cleared centrally: the rounds did not converge within 10 seconds" in result.warnings
    assert payments(result) == payments(clear(street()))


def test_an_infeasible_market_gets_the_central_reason_long_before_the_cap():
    bids = [{"heat": demand(20, 20)}] * 2
    document, asked = hub(grid(import_kw=5), heat_pump(3), bids=bids, slots=2), []
    with pytest.raises(CannotClear) as central:
        clear(document)
    with pytest.raises(CannotClear) as found:
        in_rounds(document, relay=lambda number, questions, seconds: asked.append(number) or {})
    assert str(found.value) == str(central.value)
    assert len(asked) < 150


def test_an_auction_without_bids_has_no_rounds():
    result = in_rounds(hub(grid()))
    assert result.details["rounds"] == 0
    assert result.warnings == ["the auction was cleared centrally: no bid asks for energy"]


@pytest.mark.parametrize("field", ["round_seconds", "deadline_seconds"])
@pytest.mark.parametrize("seconds", [0, 1e6, "5"])
def test_bad_limits_are_refused(field, seconds):
    document = street()
    document["config"]["distributed"] = {field: seconds}
    with pytest.raises(InvalidInput, match=f"config.distributed.{field}"):
        parse_case(document)


def test_mixing_solves_a_slow_linear_iteration_in_a_few_steps():
    mixer, x, rates = Mixer(3), np.zeros(3), np.array([0.9, 0.5, -0.9])
    for _ in range(8):
        x = mixer.following(x, rates * x + 1)
    assert x == pytest.approx(1 / (1 - rates))


@pytest.mark.slow
@pytest.mark.parametrize(("minutes", "bidders"), [(15, 20), (60, 500)])
def test_larger_synthetic_markets(minutes, bidders):
    assert_as_central(example_case("hub_auction", date(2025, 3, 30), "Europe/Berlin", minutes, bidders), "marginal")
